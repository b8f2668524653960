"""How the vehicle is brought to a stop."""

from dataclasses import dataclass

from alks_stack.core.config.schema import setting
from alks_stack.core.errors import InputError


@dataclass(frozen=True, slots=True)
class MrmConfig:
    """The minimum risk manoeuvre and the risk mitigation function."""

    deceleration: float = setting(2.5, "Of an ordinary stop, m/s².", 1.5, 3.8)
    firm_deceleration: float = setting(
        3.6, "After a severe failure. Brakes overshoot, so under the 4.0 of R157, m/s².", 2.5, 3.8
    )
    search_time: float = setting(
        20.0, "Longest wait for a gap, per lane, before stopping in it, s.", 5.0, 40.0
    )
    changes_lane_from_manual: bool = setting(
        True, "A stop that begins in manual driving may change lanes (R79 5.1.6.3.6)."
    )
    rear_slip: float = setting(
        0.006,
        "Rear slip angle per lateral acceleration, for a blind stop, rad per m/s².",
        0.0,
        0.03,
    )

    def __post_init__(self) -> None:
        if self.firm_deceleration < self.deceleration:
            raise InputError("mrm.firm_deceleration is below mrm.deceleration.")
