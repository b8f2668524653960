"""The checks of one sensor's objects, from frame to frame."""

from math import inf, nan

from alks_stack.core.types.objects import Detection
from alks_stack.core.types.world import EgoState
from alks_stack.driving.perception.checks.vanishing import VANISHED, VanishingCheck
from alks_stack.driving.perception.checks.velocities import (
    NEAR_RANGE,
    VELOCITY_MISMATCH,
    VelocityCheck,
)

_DRIVING = 3.0  # m/s


class ObjectChecks:
    """The velocity and vanishing checks for one object list, radar or lidar."""

    def __init__(self, front: float) -> None:
        self._velocities, self._vanishing = VelocityCheck(), VanishingCheck(front)
        self._far_velocities = VelocityCheck(inf)
        self.correct_velocities = self._velocities.correct_velocities

    def fault_reason(
        self,
        stamp: float,
        detections: list[Detection],
        ego: EgoState,
        reach: float,
        *,
        engaged: bool,
    ) -> str:
        """Why the sensor cannot be used, as the end of a sentence; empty if it can."""
        self._velocities.update(stamp, detections, ego, may_recover=not engaged)
        self._far_velocities.update(stamp, _far_traffic(detections), ego, may_recover=not engaged)
        if self._velocities.failed or self._far_velocities.failed:
            return VELOCITY_MISMATCH
        blind = self._vanishing.is_blind(stamp, detections, self._velocities.matched, ego, reach)
        return VANISHED if blind else ""


def _far_traffic(detections: list[Detection]) -> list[Detection]:
    """Distant moving objects, without their uncertain vy. A wrong range scale puts a lead here."""
    return [obj._replace(vy=nan) for obj in detections if obj.x >= NEAR_RANGE and obj.vx > _DRIVING]
