"""Notices a driver that sends the same frame again under a fresh stamp."""

from collections import deque
from collections.abc import Callable, Sequence
from math import hypot, inf, isnan

import numpy as np

from alks_stack.core.geometry.plane import Point, clamp
from alks_stack.core.types.objects import Detection, DetectionList
from alks_stack.core.types.raw import Image, PointCloud
from alks_stack.core.types.world import EgoState

FROZEN = "repeats one frame under fresh stamps while the vehicle moves: is its driver frozen?"

_MOVED = 0.1  # m after which every finely measured frame differs
_SAMPLE = 499  # every so many values are compared first, which settles nearly every frame
_EXACT = 1e-3  # m/s; only a simulator's object keeps pace with us this well over ground
_RADAR_RESOLUTION = 0.6  # m that an object can move within a radar's steps of range and speed
_TIMEOUT, _TIMEOUT_FACTOR = (1.0, 3.0), 4.0  # s, and times the longest pause so far
_WARM_UP_FRAMES = 20  # frames, after which a sensor that has never paused is not expected to
_IMAGE_BUFFERS = 4  # that a camera's driver may cycle through

Frame = DetectionList | PointCloud | Image


class FreezeCheck:
    """Detects a frozen sensor. A frame may repeat if it is empty, or while the vehicle stands."""

    def __init__(self) -> None:
        self._first: Frame | None = None
        self._images: deque[Image] = deque(maxlen=_IMAGE_BUFFERS)
        self._travelled = 0.0  # by then
        self._changes = -1
        self._pause = self._longest_pause = 0.0  # s

    def is_stale(
        self,
        frame: Frame,
        travelled: float,
        relative_speed: Callable[[], float] = lambda: inf,
        *,
        radar: bool = False,
    ) -> bool:
        """Whether the sensor repeats a frame that should have changed.

        `relative_speed` returns the speed of the fastest object in the sensor's frame.
        """
        first = self._first
        if first is None or not any(_same(frame, old) for old in self._images or [first]):
            if isinstance(frame, Image):
                self._images.append(frame)
            self._changes += 1
            self._longest_pause = max(self._longest_pause, self._pause)
            self._first, self._travelled, self._pause = frame, travelled, 0.0
            return False
        if travelled - self._travelled <= _MOVED:
            return False
        pause, speed = frame.stamp - first.stamp, relative_speed()
        if speed < _EXACT and not (radar and self._changes):
            return False
        # A coarse sensor that shows only a steady lead pauses often, so it gets more time.
        timeout = clamp(_TIMEOUT_FACTOR * self._longest_pause, *_TIMEOUT)
        may_pause = self._longest_pause > 0 or self._changes < _WARM_UP_FRAMES
        plausible = speed * pause < _RADAR_RESOLUTION and pause <= timeout
        self._pause = pause if plausible else 0.0
        return not (radar and may_pause and plausible)


def max_relative_speed(detections: Sequence[Detection], frame: EgoState) -> float:
    """The highest speed relative to `frame`. It is infinite if an object has no velocity.

    Our own sideslip is only an estimate, so motion across counts only where it exceeds that.
    """
    slip = abs(frame.lateral_speed)
    velocities = (relative_velocity(obj, frame) for obj in detections)
    speeds = (hypot(along, max(abs(across) - slip, 0.0)) for along, across in velocities)
    return max((inf if isnan(speed) else speed for speed in speeds), default=0.0)


def relative_velocity(obj: Detection, frame: EgoState) -> Point:
    """As seen from the turning `frame`. An unknown vy counts as no motion across."""
    across = obj.vy - frame.lateral_speed - frame.yaw_rate * obj.x
    return obj.vx - frame.speed + frame.yaw_rate * obj.y, 0.0 if isnan(across) else across


def _same(frame: Frame, first: Frame) -> bool:
    if isinstance(frame, DetectionList) and isinstance(first, DetectionList):
        new, old = frame.detections, first.detections
        return 0 < len(new) == len(old) and {(d.x, d.y) for d in new} == {(d.x, d.y) for d in old}
    if isinstance(frame, PointCloud) and isinstance(first, PointCloud):
        pairs = [(frame.points[axis], first.points[axis]) for axis in "xy"]
    elif isinstance(frame, Image) and isinstance(first, Image):
        pairs = [(frame.pixels, first.pixels)]
    else:
        return False
    return all(
        a.size and np.array_equal(a[::step], b[::step], equal_nan=True)
        for step in (_SAMPLE, 1)
        for a, b in pairs
    )
