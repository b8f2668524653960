"""How hard and how soon we can brake now, for every function that must know."""

from math import sqrt
from typing import NamedTuple

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.types.vehicle import Chassis
from alks_stack.core.types.world import Calibration
from alks_stack.core.units import GRAVITY

_LEAST_GAIN = 0.3  # less is a wrong estimate; failed brakes show in their capacity


class Braking(NamedTuple):
    """Full braking, as if it came in one step."""

    deceleration: float  # m/s²
    delay: float  # s from the demand


def available_braking(
    vehicle: VehicleConfig,
    calibration: Calibration,
    chassis: Chassis | None,
    accel: float = 0.0,
    cornering: float = 0.0,
) -> Braking:
    """R157 5.3.2: allows for weak brakes, load, grip and grade.

    `accel` and `cornering` are the present accelerations. What was learnt counts only where it is
    worse than the configuration, because gentle driving proves nothing about full braking.
    """
    gain = max(min(1.0, calibration.accel_gain), _LEAST_GAIN)
    full = vehicle.peak_deceleration * gain
    # The comparisons are false for a value that the vehicle does not report.
    if chassis and 0 <= chassis.brake_capacity < 1:
        full *= chassis.brake_capacity
    if chassis and chassis.grip > 0:
        grip = chassis.grip * GRAVITY
        full = min(full, sqrt(max(grip * grip - cornering * cornering, 0.0)))
    # The brakes build up at a limited rate, which costs like a delay of half that time.
    build_up = max(full + accel, 0.0) / (vehicle.brake_build_up * gain)
    delay = vehicle.brake_dead_time + max(0.0, calibration.brake_delay) + build_up / 2
    return Braking(max(full + GRAVITY * min(0.0, calibration.grade), 0.0), delay)
