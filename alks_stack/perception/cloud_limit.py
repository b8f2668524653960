"""Bounds the work that one cloud can cause."""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from alks_stack.perception.transforms import Matrix

MOST_POINTS = 1_000_000  # more than any lidar gives in a turn
REFUSED_POINTS = 16_000_000

_BESIDE, _BEND, _BEHIND = 5.5, 0.1, 10.0  # m, m more per m ahead, and m


def thinned(points: NDArray[np.void], pose: Matrix) -> NDArray[np.void]:
    """What is near or on the road ahead has the first claim to the points that are kept."""
    (xx, xy, xz, x0), (yx, yy, yz, y0) = pose[:2].astype(np.float32)
    with np.errstate(all="ignore"):
        a, b, c = (points[axis] for axis in "xyz")
        x, y = xx * a + xy * b + xz * c + x0, yx * a + yy * b + yz * c + y0
        wanted = (x > -_BEHIND) & (np.abs(y) < _BESIDE + _BEND * np.abs(x))
    first = _evenly(np.flatnonzero(wanted), MOST_POINTS * 3 // 4)
    rest = _evenly(np.flatnonzero(~wanted & np.isfinite(x)), MOST_POINTS - len(first))
    return points[np.concatenate((first, rest))]


def _evenly(indices: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    """The step shares no factor with a usual number of beams, or whole beams would be lost."""
    step = max(ceil(len(indices) / most), 1)
    while step > 1 and not (step % 2 and step % 5):
        step += 1
    return indices[::step]
