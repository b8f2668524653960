"""Lateral control: tracks a reference offset from the lane's centre."""

from typing import NamedTuple

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.geometry.plane import clamp
from alks_stack.driving.prediction.frenet_scene import FrenetScene

_FREQUENCY = 1.6  # rad/s, natural frequency of the correction
_DAMPING = 0.9
_TYRE_LAG_PER_SPEED = 0.006  # s per m/s, for the tyres to build up their force
_CYCLE_ALLOWANCE = 0.03  # s
_TRIM_TIME = 6.0  # s in which a steady error, as from a steering offset or camber, is learnt
_TRIM_LIMIT = 0.8  # m/s²
_CORRECTION_LIMIT = 3.0  # m/s²
_STOPPING_TIME = 2.0  # s of travel that cover a controlled stop from motorway speed


class LateralReference(NamedTuple):
    """The intended offset of our centre from the lane's, and how it changes."""

    offset: float = 0.0
    rate: float = 0.0
    accel: float = 0.0


class LateralController:
    """A feedforward of the lane's curvature, PD feedback, and a slow integral trim."""

    def __init__(self, vehicle: VehicleConfig) -> None:
        self._vehicle = vehicle
        self._trim = 0.0

    def curvature(self, scene: FrenetScene, reference: LateralReference, dt: float) -> float:
        """The curvature to command. Pass `dt` 0 while another steers, to freeze the trim."""
        vehicle, speed = self._vehicle, max(scene.ego.speed, 0.0)
        lag = vehicle.steering_lag + _CYCLE_ALLOWANCE + _TYRE_LAG_PER_SPEED * speed
        lane = scene.frame.curvature_at(scene.s + speed * lag)
        lane /= max(1.0 - lane * reference.offset, 0.5)

        # At low speed the correction takes a fixed distance, not a fixed time.
        look_ahead = max(speed / _FREQUENCY, 1.5 * vehicle.wheelbase)
        floored_speed = max(speed, 0.5)
        # What is fed forward takes effect after the lag; correcting for that too would overshoot.
        error = reference.offset - reference.rate * lag - scene.d
        slope = (reference.rate - reference.accel * lag - scene.lateral_speed) / floored_speed
        proportional = error / (look_ahead * look_ahead)
        correction = (
            proportional
            + 2 * _DAMPING * slope / look_ahead
            + reference.accel / max(speed * speed, 16.0)
        )
        if speed > 3.0 and abs(reference.rate) < 0.1:
            limit = _TRIM_LIMIT / (speed * speed)
            self._trim = clamp(self._trim + proportional * dt / _TRIM_TIME, -limit, limit)
        limit = _CORRECTION_LIMIT / (floored_speed * floored_speed)
        return lane + clamp(correction + self._trim, -limit, limit)


def road_curvature(scene: FrenetScene) -> float:
    """The constant curvature that stays closest to the lane during a stop from here."""
    distance = max(scene.ego.speed, 0.0) * _STOPPING_TIME
    return scene.frame.curvature_at(scene.s + distance / 3)
