"""The checks of one sensor's objects, from frame to frame."""

from alks_stack.core.types.objects import Detection
from alks_stack.core.types.world import EgoState
from alks_stack.perception.checks.vanishing import VANISHED, VanishingCheck
from alks_stack.perception.checks.velocities import CONTRADICTS, VelocityCheck


class ObjectChecks:
    """For a list, a radar or a lidar."""

    def __init__(self, front: float) -> None:
        self._velocities, self._vanishing = VelocityCheck(), VanishingCheck(front)
        self.cautious = self._velocities.cautious

    def objection(
        self, stamp: float, found: list[Detection], ego: EgoState, reach: float, *, engaged: bool
    ) -> str:
        """Ends a sentence on why the sensor cannot be used; empty if it can."""
        self._velocities.update(stamp, found, ego, may_recover=not engaged)
        if self._velocities.failed:
            return CONTRADICTS
        blind = self._vanishing.is_blind(stamp, found, self._velocities.followed, ego, reach)
        return VANISHED if blind else ""
