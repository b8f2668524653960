"""Both reference drivers behind one call."""

from alks_stack.evaluation.reference.careful_driver import CarefulDriver
from alks_stack.evaluation.reference.fuzzy_driver import FuzzyDriver
from alks_stack.evaluation.reference.traffic import TEXT, Departures, Outcome, Traffic, drive

MODELS = (1, 2)


def outcome(model: int, traffic: Traffic, departures: Departures = TEXT) -> Outcome:
    """How reference driver 1 or 2 fares in each case."""
    if model == 2:
        return drive(traffic, FuzzyDriver(traffic, departures), departures.step)
    driver = CarefulDriver(traffic, departures)
    result = drive(traffic, driver, departures.step)
    if departures.distant_cut_in_ends_run:
        return result._replace(crashed=result.crashed & ~driver.dismissed)
    return result
