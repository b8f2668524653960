"""Checks the z by which a sensor's objects are dropped as overhead, or as part of the road."""

from collections.abc import Sequence
from math import inf, isfinite, nan

from alks_stack.core.types.objects import Detection
from alks_stack.core.types.world import EgoState
from alks_stack.driving.perception.checks.velocities import path_offset

WRONG_LEVEL = (
    "puts objects in our path above or below the road: is its z an altitude, in a wrong unit or of"
    " a wrong sign?"
)

_IN_PATH, _OVERHEAD = 1.8, 2.0  # m
_MAX_HEIGHT, _MAX_SLOPE = 20.0, 0.2  # m, and per m of range; no sensor on a road sees beyond
_SAME_OBJECT, _SAME_SPEED = 4.0, 3.0  # m along the road, and m/s
_MIN_AGE, _MEMORY_TIME = 0.3, 1.0  # s
_MIN_STEP, _STEP_SCATTERS = 0.4, 5.0  # m, and times the mean change of z
_WEIGHT = 0.2  # of a new z
_CONFIRMATION_TIME = 0.9  # s; longer than the vehicle pitches over a bump


class LevelCheck:
    """Follows the nearest object in our path. If its z leaps off our level, z is unknown.

    A gantry also leaves our level as we come near, but its z does not leap.
    """

    def __init__(self) -> None:
        self.failed = False
        self.overhead: list[Detection] = []  # what stands above the road in the last frame
        self._x = self._z = self._speed = nan
        self._scatter = 0.0
        self._first_seen = self._last_seen = self._level_at = -inf
        self._doubted_since = inf

    def recover(
        self, stamp: float, level: Sequence[Detection], apart: Sequence[Detection], ego: EgoState
    ) -> list[Detection]:
        """Those of the objects `apart` from our level whose z cannot be believed, without it."""
        self.overhead = [o for o in apart if o.z > _OVERHEAD and not abs(o.vx) > _SAME_SPEED]
        doubted = [
            obj for obj in apart if abs(obj.z) > _MAX_HEIGHT + _MAX_SLOPE * abs(obj.x) + abs(obj.y)
        ]
        ahead = [obj for obj in level if isfinite(obj.z) and is_in_path(obj, ego)]
        if ahead:
            self._follow(stamp, min(ahead, key=lambda obj: obj.x), ego)
        if stamp > self._level_at:
            doubted += [
                obj for obj in apart if obj not in doubted and self._has_leapt(stamp, obj, ego)
            ]
        if doubted and not ahead:
            self._doubted_since = min(self._doubted_since, stamp)
            self.failed |= stamp - self._doubted_since >= _CONFIRMATION_TIME
        elif ahead or not self.failed:
            self._doubted_since = inf
            self.failed &= self._level_at - self._first_seen < _MIN_AGE
        return [obj._replace(z=nan) for obj in doubted]

    def _follow(self, stamp: float, obj: Detection, ego: EgoState) -> None:
        if self._is_followed(stamp, obj):
            self._scatter += _WEIGHT * (abs(obj.z - self._z) - self._scatter)
            self._z += _WEIGHT * (obj.z - self._z)
        else:
            self._first_seen, self._z = stamp, obj.z
        self._level_at = stamp
        self._move_to(stamp, obj, ego)

    def _has_leapt(self, stamp: float, obj: Detection, ego: EgoState) -> bool:
        other_speed = abs(obj.vx - ego.speed - self._speed) > _SAME_SPEED
        if other_speed or not (is_in_path(obj, ego) and self._is_followed(stamp, obj)):
            return False
        steady = self._level_at - self._first_seen >= _MIN_AGE
        leapt = steady and abs(obj.z - self._z) > _MIN_STEP + _STEP_SCATTERS * self._scatter
        if leapt:
            self._move_to(stamp, obj, ego)
        else:  # It has left our level by degrees, or was never surely on it.
            self._last_seen = -inf
        return leapt

    def _is_followed(self, stamp: float, obj: Detection) -> bool:
        dt = stamp - self._last_seen
        return dt <= _MEMORY_TIME and abs(obj.x - self._x - self._speed * dt) < _SAME_OBJECT

    def _move_to(self, stamp: float, obj: Detection, ego: EgoState) -> None:
        self._last_seen, self._x = stamp, obj.x
        self._speed = obj.vx - ego.speed if isfinite(obj.vx) else 0.0


def is_in_path(obj: Detection, ego: EgoState) -> bool:
    return obj.x > 0 and path_offset(obj, ego) < _IN_PATH
