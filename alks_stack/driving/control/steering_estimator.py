"""Where the front wheels are, from reports of which any one may be missing or wrong."""

from math import copysign
from statistics import median

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.geometry.plane import clamp
from alks_stack.core.types.vehicle import Chassis, Odometry
from alks_stack.core.units import GRAVITY

_LEAST_SPEED = 1.0  # m/s, below which a yaw rate says nothing of the wheels
_OFFSET, _GAIN_ERROR = 0.003, 0.25  # rad and share, by which sound reports may differ


class SteeringEstimator:
    """The measured angle, and those that the chassis's and the odometry's yaw rates imply."""

    def __init__(
        self,
        vehicle: VehicleConfig,
        chassis: Chassis | None,
        odometry: Odometry | None,
        speed: float,
    ) -> None:
        lock = vehicle.max_steering_angle
        implied = [
            vehicle.steering_for(report.yaw_rate / copysign(speed, report.speed), speed)
            for report in (chassis, odometry)
            if report and speed >= _LEAST_SPEED and abs(report.yaw_rate) * speed < GRAVITY
        ]
        self._implied = [angle for angle in implied if abs(angle) <= lock]
        fits = chassis is not None and abs(chassis.steering_angle) <= lock
        self._measured = [chassis.steering_angle] if chassis and fits else []

    def nearest(self, desired: float, otherwise: float) -> float:
        """The angle nearest to `desired` that the reports allow."""
        angles = self._measured + self._implied
        return clamp(desired, min(angles), max(angles)) if angles else otherwise

    def best(self, before: float) -> float:
        """The median angle, or the measured one if that agrees. `before` breaks a tie."""
        angles = self._measured + self._implied
        voted = median(angles if len(angles) % 2 else [*angles, before])
        return next((angle for angle in self._measured if _agree(angle, voted)), voted)

    def moved_from(self, held: float) -> bool:
        """Whether the wheel is measured elsewhere, and no yaw rate says otherwise."""
        angles = self._measured + self._implied
        return bool(self._measured) and not any(_agree(angle, held) for angle in angles)


def _agree(angle: float, reference: float) -> bool:
    return abs(angle - reference) <= _OFFSET + _GAIN_ERROR * abs(reference)
