"""The checks of one sensor's objects, from frame to frame."""

from math import inf, nan

from alks_stack.core.types.objects import Detection
from alks_stack.core.types.world import EgoState
from alks_stack.driving.perception.checks.vanishing import VANISHED, VanishingCheck
from alks_stack.driving.perception.checks.velocities import AHEAD, CONTRADICTS, VelocityCheck

_DRIVING = 3.0  # m/s


class ObjectChecks:
    """For a list, a radar or a lidar."""

    def __init__(self, front: float) -> None:
        self._velocities, self._vanishing = VelocityCheck(), VanishingCheck(front)
        self._far_velocities = VelocityCheck(inf)
        self.cautious = self._velocities.cautious

    def objection(
        self, stamp: float, found: list[Detection], ego: EgoState, reach: float, *, engaged: bool
    ) -> str:
        """Ends a sentence on why the sensor cannot be used; empty if it can."""
        self._velocities.update(stamp, found, ego, may_recover=not engaged)
        self._far_velocities.update(stamp, _far_traffic(found), ego, may_recover=not engaged)
        if self._velocities.failed or self._far_velocities.failed:
            return CONTRADICTS
        blind = self._vanishing.is_blind(stamp, found, self._velocities.followed, ego, reach)
        return VANISHED if blind else ""


def _far_traffic(found: list[Detection]) -> list[Detection]:
    """A wrong scale of range puts the lead here, where only motion along the road is sure."""
    return [one._replace(vy=nan) for one in found if one.x >= AHEAD and one.vx > _DRIVING]
