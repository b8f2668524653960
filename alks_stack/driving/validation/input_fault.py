"""A fault of one input, and the fault of an input that is stamped by another clock."""

from typing import NamedTuple

from alks_stack.core.types.world import SensingFault

MAX_CLOCK_OFFSET = 1.0  # s between a stamp and its arrival; no driver is this late


class InputFault(NamedTuple):
    """A fault and its message. The message stays the same, so that a log shows it once."""

    fault: SensingFault
    message: str


def clock_fault(name: str, stamp: float, now: float) -> InputFault:
    offset = float(f"{abs(now - stamp):.2g}")
    return InputFault(
        SensingFault.CLOCK_MISMATCH,
        f"'{name}' is stamped about {offset:,.10g} s {'ahead of' if stamp > now else 'behind'} the"
        " stack's clock: give all sensors one clock, and check use_sim_time.",
    )
