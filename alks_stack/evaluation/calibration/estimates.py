"""What a calibration finds, and the rule for which findings go into the vehicle file."""

from math import floor, hypot, log10, nan
from typing import NamedTuple

from alks_stack.core.config.schema import settings
from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.evaluation.calibration.identification import Array, Fit

MIN_EXPLAINED = 0.7  # of an output's variance; a model that explains less is not this vehicle
_ROUGH = 5.0  # tolerances up to which a value is still worth mentioning


class _Quantity(NamedTuple):
    unit: str
    tolerance: float  # a wider uncertainty says no more than knowing that it is a car
    floor: float  # the uncertainty that sampling and the model's simplicity leave in any drive
    needs: str


_CHANGES, _SPEEDS = "more changes of direction", "bends at both low and high speed"
_QUANTITIES = {
    "steering_dead_time": _Quantity("s", 0.05, 0.01, _CHANGES),
    "steering_lag": _Quantity("s", 0.04, 0.01, "quicker changes of direction"),
    "steering_gain": _Quantity("", 0.1, 0.005, _SPEEDS),
    "steering_offset": _Quantity("rad", 0.002, 0.00002, "a longer drive"),
    "understeer": _Quantity("rad per m/s²", 0.001, 0.00005, _SPEEDS),
    "brake_dead_time": _Quantity("s", 0.05, 0.02, "more and firmer braking"),
    "brake_build_up": _Quantity("m/s³", 8.0, 1.0, "sudden braking"),
    "accel_gain": _Quantity("", 0.08, 0.005, "more and firmer braking"),
}
NAMES = tuple(_QUANTITIES)
_RANGES = {each.key: (each.low, each.high) for each in settings(VehicleConfig())}


class Estimate(NamedTuple):
    """One setting of the vehicle. The value is NaN if it is omitted."""

    value: float
    uncertainty: float  # half the width of the 95 % interval; NaN if nothing could be fitted
    unit: str
    omitted: str = ""  # why it is not in the vehicle file; empty if it is

    @property
    def text(self) -> str:
        """To as many digits as the uncertainty warrants."""
        digits = _digits(self.uncertainty)
        return f"{self.value:.{digits}f} ± {self.uncertainty:.{digits}f} {self.unit}".rstrip()


class Comparison(NamedTuple):
    """A measured output, beside the fitted model's and that of the vehicle as it was configured."""

    title: str
    unit: str
    measured: Array  # NaN where it was not used
    fitted: Array
    configured: Array


class Findings(NamedTuple):
    """Of the steering, or of the brakes."""

    estimates: dict[str, Estimate]
    method: tuple[str, ...] = ()  # which part of the chain was measured
    warnings: tuple[str, ...] = ()
    comparisons: tuple[Comparison, ...] = ()


def omitted(reason: str, *names: str) -> dict[str, Estimate]:
    return {name: Estimate(nan, nan, _QUANTITIES[name].unit, reason) for name in names}


def fitted(fit: Fit, *names: str) -> dict[str, Estimate]:
    return {name: estimate(name, fit.values[name], fit.uncertainties[name]) for name in names}


def estimate(name: str, value: float, uncertainty: float) -> Estimate:
    """Omitted, unless it is known well enough and within the setting's range."""
    quantity, (low, high) = _QUANTITIES[name], _RANGES[name]
    uncertainty = hypot(uncertainty, quantity.floor)
    unit = f" {quantity.unit}".rstrip()
    if not uncertainty <= quantity.tolerance:
        reason = "the drive does not show it"
        if uncertainty <= _ROUGH * quantity.tolerance:
            reason = f"the drive shows only {Estimate(value, uncertainty, quantity.unit).text}"
        return Estimate(nan, uncertainty, quantity.unit, f"{reason}; it needs {quantity.needs}")
    if not low - uncertainty <= value <= high + uncertainty:
        reason = f"{value:.3g}{unit} is outside the setting's range, {low:g} to {high:g}"
        return Estimate(nan, uncertainty, quantity.unit, reason)
    value = min(max(round(value, _digits(uncertainty)), low), high) + 0.0
    return Estimate(value, uncertainty, quantity.unit)


def _digits(uncertainty: float) -> int:
    return max(1 - floor(log10(uncertainty)), 0)
