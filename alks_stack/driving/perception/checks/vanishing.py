"""Notices a sensor that goes blind without saying so."""

from collections.abc import Sequence
from math import inf

from alks_stack.core.types.objects import Detection
from alks_stack.core.types.world import EgoState
from alks_stack.core.units import TIME_TOLERANCE
from alks_stack.driving.perception.checks.velocities import Followed, off_path

VANISHED = "has lost the object in our path, and shows nothing near it: has it gone blind?"

_KNOWN_FOR = 1.0  # s
_NEAREST, _FURTHEST = 8.0, 85.0  # m from our front; nearer, it may leave a narrow field of view
_IN_RANGE = 0.8  # share of the range that the sensor claims
_CENTRED = 0.7  # m from our path; what is further aside may be leaving it
_BESIDE, _BEYOND = 5.5, 30.0  # m in which anything could be that object, or hide it
_SOLID, _MOVING = 0.5, 2.0  # m high, or m/s; a radar loses a gantry as we come near
_PATIENCE = 0.9  # s; just short of when the tracker would give the object up
_FORGOTTEN = 5.0  # s
_FRAMES = 3  # in a row that show something there; a ghost does not last


class VanishingCheck:
    """An empty list is a clear road, but not right after a vehicle was in plain view."""

    def __init__(self, front: float) -> None:
        self._front = front
        self._gap = self._lost_at = inf
        self._showing = 0

    def is_blind(
        self,
        stamp: float,
        detections: Sequence[Detection],
        followed: list[Followed],
        ego: EgoState,
        reach: float,
    ) -> bool:
        """`reach` is the range ahead that the sensor claims now."""
        # Long after the loss, an object at any range shows that it sees again.
        furthest = self._gap + _BEYOND if stamp - self._lost_at <= _FORGOTTEN else inf
        if any(0 < d.x - self._front < furthest and off_path(d, ego) < _BESIDE for d in detections):
            self._showing += 1
            if self._showing >= _FRAMES:
                self._lost_at, self._gap = inf, self._gap_to(followed, ego)
        else:
            self._showing, self._lost_at = 0, min(self._lost_at, stamp)
        in_view = _NEAREST < self._gap < min(_IN_RANGE * reach, _FURTHEST)
        return in_view and stamp - self._lost_at >= _PATIENCE - TIME_TOLERANCE

    def _gap_to(self, followed: list[Followed], ego: EgoState) -> float:
        for obj in followed:
            found = obj.found
            solid = found.height > _SOLID or found.vx > _MOVING
            if obj.age >= _KNOWN_FOR and solid and off_path(found, ego) < _CENTRED:
                return found.x - found.length / 2 - self._front
        return inf
