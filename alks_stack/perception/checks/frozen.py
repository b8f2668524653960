"""Notices a driver that sends the same frame again under a fresh stamp."""

from collections.abc import Sequence

import numpy as np

from alks_stack.core.types.objects import Detection, DetectionList
from alks_stack.core.types.raw import Image, PointCloud
from alks_stack.core.types.world import EgoState

FROZEN = "repeats one frame under fresh stamps while the vehicle moves: is its driver frozen?"

_MOVED = 0.1  # m after which every real frame differs
_SAMPLE = 499  # every so many values are compared first, which settles nearly every frame
_KEEPING_PACE = 1e-3  # m/s; no measurement is this exact

Frame = DetectionList | PointCloud | Image


class FreezeCheck:
    """A frame that shows nothing may repeat, and so may any frame while the vehicle stands."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[Frame, float]] = {}  # with the distance travelled by then

    def is_stale(self, name: str, frame: Frame, travelled: float) -> bool:
        first = self._first.get(name)
        if first is None or not _same(frame, first[0]):
            self._first[name] = frame, travelled
            return False
        return travelled - first[1] > _MOVED


def keep_pace(detections: Sequence[Detection], frame: EgoState) -> bool:
    """Whether all move exactly as their frame does, so that a simulator's list rightly repeats."""
    return all(
        abs(found.vx - frame.speed + frame.yaw_rate * found.y) < _KEEPING_PACE
        and not abs(found.vy - frame.lateral_speed - frame.yaw_rate * found.x) > _KEEPING_PACE
        for found in detections
    )


def _same(frame: Frame, first: Frame) -> bool:
    if isinstance(frame, DetectionList) and isinstance(first, DetectionList):
        new, old = frame.detections, first.detections
        return 0 < len(new) == len(old) and all(
            a.x == b.x and a.y == b.y for a, b in zip(new, old, strict=True)
        )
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
