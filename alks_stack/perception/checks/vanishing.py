"""Notices a sensor that goes blind without saying so."""

from collections.abc import Sequence
from math import inf

from alks_stack.core.types.objects import Detection
from alks_stack.core.units import TIME_TOLERANCE
from alks_stack.perception.checks.velocities import Followed

VANISHED = "has shown nothing ahead since it lost the object in our path: has it gone blind?"

_KNOWN_FOR = 1.0  # s
_NEAREST, _FURTHEST = 4.0, 85.0  # m from our front; nearer, it may be under the field of view
_IN_RANGE = 0.8  # share of the range that the sensor claims
_SOLID, _MOVING = 0.5, 2.0  # m high, or m/s; a radar loses a gantry as we come near
_PATIENCE = 0.9  # s; just short of when the tracker would give the object up
_FRAMES = 3  # in a row that show something ahead; a ghost does not last


class VanishingCheck:
    """An empty list is a clear road, but not right after a vehicle was in plain view."""

    def __init__(self, front: float) -> None:
        self._front = front
        self._gap = self._lost_at = inf
        self._showing = 0

    def is_blind(
        self, stamp: float, detections: Sequence[Detection], followed: list[Followed], reach: float
    ) -> bool:
        """`reach` is the range ahead that the sensor claims now."""
        if any(found.x > self._front for found in detections):
            self._showing += 1
            if self._showing >= _FRAMES:
                self._lost_at, self._gap = inf, self._gap_to(followed)
        else:
            self._showing, self._lost_at = 0, min(self._lost_at, stamp)
        in_view = _NEAREST < self._gap < min(_IN_RANGE * reach, _FURTHEST)
        return in_view and stamp - self._lost_at >= _PATIENCE - TIME_TOLERANCE

    def _gap_to(self, followed: list[Followed]) -> float:
        for found, _, _, age, _ in followed:
            if age >= _KNOWN_FOR and (found.height > _SOLID or found.vx > _MOVING):
                return found.x - found.length / 2 - self._front
        return inf
