"""Notices an object that a sensor holds in place, though its own velocity says that it moves.

This finds a list that is frozen in part, with jitter, or in a cycle of a few buffers. The velocity
check cannot: a frozen lead reports nearly our own speed.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import hypot, inf, isnan

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.geometry.plane import clamp
from alks_stack.core.types.objects import Detection
from alks_stack.core.types.world import EgoState
from alks_stack.core.units import TIME_TOLERANCE
from alks_stack.driving.perception.checks.frozen import relative_velocity
from alks_stack.driving.perception.checks.velocities import path_offset

FROZEN_OBJECT = (
    "repeats an object's position under fresh stamps while the vehicle moves: is its driver frozen,"
    " or one of its sources?"
)

_CELL = 0.002  # m; on a moving vehicle, no fine measurement stays within this
_MEMORY_TIME = 0.5  # s within which a position recurs, in a cycle of buffers
_MIN_HITS = 5  # fewer may be chance
_TIMEOUT, _TIMEOUT_FACTOR = (0.4, 3.0), 4.0  # s, and times the longest pause that has ended
_STEPS = 3.0  # of its resolution, that an object must have been due to move
_FINE, _COARSEST, _ROUNDING = 0.005, 0.2, 2e-4  # m of resolution; less is float32's error
_SAMPLES = 48
_SPEED_BIAS, _SPEED_BIAS_SHARE = 0.2, 0.02  # m/s, and of our speed
_MOVING_SPEED = 1.0  # m/s
_IN_PATH = 1.0  # m; further aside, one post of a row may take the place of the last
_ATTACHED = 1.5  # m from the body


@dataclass(slots=True)
class _Visit:
    """The frames that have shown an object in one cell."""

    first: float
    last: float
    hits: int = 1
    due_x: float = 0.0  # m that it should have moved since
    due_y: float = 0.0


class _Resolution:
    """The step in which a sensor reports x or range: the least difference that it has shown."""

    def __init__(self) -> None:
        self._values = deque[float](maxlen=_SAMPLES), deque[float](maxlen=_SAMPLES)
        self._steps = [_COARSEST, _COARSEST]
        self.value = _COARSEST

    def update(self, positions: Iterable[Sequence[float]]) -> None:
        if self.value <= _FINE:
            return
        for x, y, z in positions:
            if (distance := hypot(x, y, 0.0 if isnan(z) else z)) < inf:
                self._values[0].append(x)
                self._values[1].append(distance)
        for index, values in enumerate(self._values):
            gaps = [b - a for a, b in pairwise(sorted(values)) if b - a > _ROUNDING]
            self._steps[index] = min([self._steps[index], *gaps])
        self.value = max(self._steps)


class FrozenObjectCheck:
    """Checks the objects of one list or radar."""

    def __init__(self, vehicle: VehicleConfig) -> None:
        self._vehicle = vehicle
        self._visits: dict[tuple[int, int], _Visit] = {}
        self._resolution = _Resolution()
        self._longest_pause = 0.0  # s
        self._frozen_at = -inf

    def is_frozen(
        self,
        stamp: float,
        detections: Sequence[Detection],
        positions: Iterable[Sequence[float]],
        ego: EgoState,
        *,
        ground_truth: bool = False,
    ) -> bool:
        """The detections are in base_link. `positions` are x, y and z as the sensor sent them."""
        if abs(ego.speed) < _MOVING_SPEED:
            self._visits.clear()
            return False
        if detections:
            self._resolution.update(positions)
        self._forget(stamp)
        for obj in detections:
            cell = round(obj.x / _CELL), round(obj.y / _CELL)
            visit = self._visits.get(cell)
            if visit is None:
                self._visits[cell] = _Visit(stamp, stamp)
            elif stamp > visit.last and self._is_watched(obj, ego):
                along, across = relative_velocity(obj, ego)
                visit.due_x += along * (stamp - visit.last)
                visit.due_y += across * (stamp - visit.last)
                visit.last, visit.hits = stamp, visit.hits + 1
                if self._is_overdue(visit, ego, ground_truth=ground_truth):
                    self._frozen_at = stamp
        return stamp - self._frozen_at <= _MEMORY_TIME

    def _forget(self, stamp: float) -> None:
        ended = [cell for cell, visit in self._visits.items() if stamp - visit.last > _MEMORY_TIME]
        for visit in map(self._visits.pop, ended):
            if visit.hits >= _MIN_HITS and visit.last > self._frozen_at + _MEMORY_TIME:
                self._longest_pause = max(self._longest_pause, visit.last - visit.first)

    def _is_watched(self, obj: Detection, ego: EgoState) -> bool:
        """Traffic and what is in our path, but not our own body or a trailer."""
        vehicle = self._vehicle
        if obj.x < vehicle.front + _ATTACHED and abs(obj.y) < vehicle.width / 2 + _IN_PATH:
            return False
        return obj.vx > _MOVING_SPEED or path_offset(obj, ego) < _IN_PATH

    def _is_overdue(self, visit: _Visit, ego: EgoState, *, ground_truth: bool) -> bool:
        held, step = visit.last - visit.first, self._resolution.value
        timeout = clamp(_TIMEOUT_FACTOR * self._longest_pause, *_TIMEOUT)
        if visit.hits < _MIN_HITS or held < timeout - TIME_TOLERANCE:
            return False
        due = hypot(visit.due_x, visit.due_y)
        if step <= _FINE and not ground_truth:
            return isnan(due) or due > _STEPS * _CELL
        # These do repeat behind a steady lead, and then a biased speed adds up.
        return due > _STEPS * step + (_SPEED_BIAS + _SPEED_BIAS_SHARE * abs(ego.speed)) * held
