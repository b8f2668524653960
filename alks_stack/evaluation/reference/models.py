"""Both reference drivers behind one call."""

from alks_stack.evaluation.reference.careful_driver import CarefulDriver
from alks_stack.evaluation.reference.fuzzy_driver import FuzzyDriver
from alks_stack.evaluation.reference.traffic import (
    AS_WRITTEN,
    Deviations,
    Outcome,
    Traffic,
    simulate,
)

MODELS = (1, 2)


def outcome(model: int, traffic: Traffic, deviations: Deviations = AS_WRITTEN) -> Outcome:
    """How reference driver 1 or 2 fares in each case."""
    if model == 2:
        return simulate(traffic, FuzzyDriver(traffic, deviations), deviations.step)
    driver = CarefulDriver(traffic, deviations)
    result = simulate(traffic, driver, deviations.step)
    if deviations.distant_cut_in_ends_run:
        return result._replace(crashed=result.crashed & ~driver.dismissed)
    return result
