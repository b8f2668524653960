"""Notices a sensor that goes blind without saying so."""

from collections.abc import Sequence
from math import inf

from alks_stack.core.types.objects import Detection
from alks_stack.core.types.world import EgoState
from alks_stack.core.units import TIME_TOLERANCE
from alks_stack.driving.perception.checks.velocities import MatchedObject, path_offset

VANISHED = "has lost the object in our path, and shows nothing near it: has it gone blind?"

_MIN_AGE = 1.0  # s
_MIN_RANGE, _MAX_RANGE = 8.0, 85.0  # m from our front; nearer, it may leave a narrow field of view
_IN_RANGE = 0.8  # share of the range that the sensor claims
_CENTRED = 0.7  # m from our path; what is further aside may be leaving it
_BESIDE, _BEYOND = 5.5, 30.0  # m in which anything could be that object, or hide it
_SOLID, _MOVING_SPEED = 0.5, 2.0  # m high, or m/s; a radar loses a gantry as we come near
_TIMEOUT = 0.9  # s; just short of when the tracker would give the object up
_MEMORY_TIME = 5.0  # s
_FRAMES = 3  # in a row that show something there; a ghost does not last


class VanishingCheck:
    """Detects blindness: an empty list right after a vehicle was in plain view is no clear road."""

    def __init__(self, front: float) -> None:
        self._front = front
        self._gap = self._lost_at = inf
        self._hits = 0

    def is_blind(
        self,
        stamp: float,
        detections: Sequence[Detection],
        matched: list[MatchedObject],
        ego: EgoState,
        reach: float,
    ) -> bool:
        """Whether the sensor has gone blind. `reach` is the range ahead that it claims now."""
        # Long after the loss, an object at any range shows that it sees again.
        max_gap = self._gap + _BEYOND if stamp - self._lost_at <= _MEMORY_TIME else inf
        if any(
            0 < d.x - self._front < max_gap and path_offset(d, ego) < _BESIDE for d in detections
        ):
            self._hits += 1
            if self._hits >= _FRAMES:
                self._lost_at, self._gap = inf, self._gap_to(matched, ego)
        else:
            self._hits, self._lost_at = 0, min(self._lost_at, stamp)
        in_view = _MIN_RANGE < self._gap < min(_IN_RANGE * reach, _MAX_RANGE)
        return in_view and stamp - self._lost_at >= _TIMEOUT - TIME_TOLERANCE

    def _gap_to(self, matched: list[MatchedObject], ego: EgoState) -> float:
        for obj in matched:
            detection = obj.detection
            solid = detection.height > _SOLID or detection.vx > _MOVING_SPEED
            if obj.age >= _MIN_AGE and solid and path_offset(detection, ego) < _CENTRED:
                return detection.x - detection.length / 2 - self._front
        return inf
