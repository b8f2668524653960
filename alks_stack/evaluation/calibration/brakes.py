"""The brakes' dead time, build-up and gain, from commanded braking and the speed that followed."""

from functools import lru_cache
from itertools import accumulate
from math import inf

import numpy as np

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.geometry.plane import clamp
from alks_stack.evaluation.calibration.estimates import (
    MIN_EXPLAINED,
    Comparison,
    Findings,
    estimate,
    fitted,
    omitted,
)
from alks_stack.evaluation.calibration.identification import (
    MIN_DURATION,
    STEP,
    Array,
    Unknown,
    delayed,
    identify,
    throughout,
)
from alks_stack.evaluation.calibration.signals import Signals

_NAMES = ("brake_dead_time", "brake_build_up", "accel_gain")
_BRAKING = 0.8  # m/s²; less may be the engine's drag
_UNSATURATED = 5.0  # m/s², the least `vehicle.peak_deceleration`
_MIN_SPEED = 1.0  # m/s; below it, wheel speeds are coarse and the vehicle is about to stand
_SETTLING, _AROUND = 1.0, 5.0  # s for the model to settle, and s used on both sides of a braking
_RESOLUTION = 0.01  # m/s²
_CLEAR = 0.25  # the relative uncertainty up to which a build-up counts as seen


def calibrate_brakes(signals: Signals, vehicle: VehicleConfig) -> Findings:
    command = signals.accel_command
    braking = command <= -_BRAKING
    if not braking.any():
        return Findings(omitted("no commands braked in this drive", *_NAMES))
    # Beyond these limits the tyres or the engine decide, not the command.
    followed = (command >= -_UNSATURATED) & (command <= vehicle.peak_acceleration / 2)
    valid = signals.healthy & followed & (signals.speed >= _MIN_SPEED)
    near = np.convolve(braking, np.ones(2 * round(_AROUND / STEP)))[round(_AROUND / STEP) :] > 0
    usable = throughout(valid, _SETTLING, 2 * STEP) & near[: len(valid)]
    command, measured = np.nan_to_num(command), np.gradient(signals.speed, STEP)

    @lru_cache(maxsize=2)
    def ramped(rise_time: float) -> Array:
        """Each command holds for a step, in the middle of which the result is taken."""
        step = STEP / rise_time
        ends = accumulate(command.tolist(), lambda now, goal: clamp(goal, now - step, now + step))
        starts = np.r_[command[0], np.fromiter(ends, float)[:-1]]
        return np.asarray(np.clip(command, starts - step / 2, starts + step / 2))

    def model(brake_dead_time: float, rise_time: float, accel_gain: float, drag: float) -> Array:
        """`rise_time` is the inverse of the build-up, which may be as good as infinite."""
        return accel_gain * delayed(ramped(rise_time), brake_dead_time) - drag

    unknowns = {
        "brake_dead_time": Unknown(vehicle.brake_dead_time, 0.3, -0.2, 1.5),
        "rise_time": Unknown(1 / vehicle.brake_build_up, 0.1, 0.002, 1.0),
        "accel_gain": Unknown(1.0, 0.3, 0.2, 3.0),
        "drag": Unknown(0.0, 0.5),  # with the grade
    }
    if not (fit := identify(model, unknowns, measured, usable, _RESOLUTION)):
        reason = f"the bag has under {MIN_DURATION:g} s in and around commanded braking"
        return Findings(omitted(reason, *_NAMES))
    estimates = fitted(fit, "brake_dead_time", "accel_gain")
    build_up = 1 / fit.values["rise_time"]
    share = fit.uncertainties["rise_time"] * build_up
    uncertainty = build_up * share / (1 - share) if share < _CLEAR else inf
    estimates["brake_build_up"] = estimate("brake_build_up", build_up, uncertainty)
    if fit.explained < MIN_EXPLAINED:
        explained = f"{max(fit.explained, 0.0) * 100:.0f} % of the acceleration"
        estimates = omitted(f"the commands explain only {explained}", *_NAMES)
    before = model(vehicle.brake_dead_time, 1 / vehicle.brake_build_up, vehicle.accel_gain, 0.0)
    used = np.where(usable, measured, np.nan)
    return Findings(
        estimates,
        ("Brakes: measured from the commands to the change of speed.",),
        comparisons=(Comparison("Acceleration", "m/s²", used, fit.modelled, before),),
    )
