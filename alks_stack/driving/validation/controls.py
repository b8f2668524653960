"""Plausibility checks on the driver's controls."""

from math import isfinite, isnan, nan

from alks_stack.core.types.cabin import Cabin

_LEAST_TRAVEL, _MOST_TRAVEL = -0.5, 1.5  # a badly calibrated pedal still counts
_FASTEST_SET_SPEED = 100.0  # m/s


def impossible_controls(cabin: Cabin) -> dict[str, float]:
    """The fields whose values are impossible, each with its value at rest."""
    found = {}
    if not _LEAST_TRAVEL <= cabin.brake_pedal <= _MOST_TRAVEL:
        found["brake_pedal"] = 0.0
    if not _LEAST_TRAVEL <= cabin.accelerator <= _MOST_TRAVEL:
        found["accelerator"] = 0.0
    if not isfinite(cabin.steering_torque):
        found["steering_torque"] = 0.0
    if not (0 <= cabin.set_speed <= _FASTEST_SET_SPEED or isnan(cabin.set_speed)):
        found["set_speed"] = nan
    return found


def usable_cabin(cabin: Cabin | None) -> Cabin | None:
    """The cabin message, with each impossible control set to its value at rest."""
    if cabin is None:
        return None
    at_rest = impossible_controls(cabin)
    return cabin._replace(**at_rest) if at_rest else cabin  # type: ignore[arg-type]
