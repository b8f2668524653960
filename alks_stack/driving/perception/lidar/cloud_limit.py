"""Bounds the work that one cloud can cause."""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from alks_stack.driving.localization.transforms import Matrix
from alks_stack.driving.perception.corridor import in_corridor

MAX_POINTS = 600_000  # more than a lidar with 128 beams and two returns gives in a turn

_MAX_SAMPLES = 2_000_000
_BEHIND = 10.0  # m


def downsample(points: NDArray[np.void], pose: Matrix, limit: int) -> NDArray[np.void]:
    """Keeps at most `limit` points, preferring those nearby or on the road ahead."""
    points = points[:: _step(len(points), _MAX_SAMPLES)]
    (xx, xy, xz, x0), (yx, yy, yz, y0) = pose[:2].astype(np.float32)
    with np.errstate(all="ignore"):
        a, b, c = (points[axis] for axis in "xyz")
        x, y = xx * a + xy * b + xz * c + x0, yx * a + yy * b + yz * c + y0
        wanted = (x > -_BEHIND) & in_corridor(np.abs(x), np.abs(y))
    first, rest = np.flatnonzero(wanted), np.flatnonzero(~wanted & np.isfinite(x))
    first = first[:: _step(len(first), limit * 3 // 4)]
    return points[np.concatenate((first, rest[:: _step(len(rest), limit - len(first))]))]


def _step(count: int, limit: int) -> int:
    """A stride that shares no factor with a usual number of beams, so no whole beam is lost."""
    step = max(ceil(count / limit), 1)
    while step > 1 and not (step % 2 and step % 5):
        step += 1
    return step
