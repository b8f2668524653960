"""Where one lidar can see, judged by where its returns have lately come from."""

from collections import deque
from math import inf

import numpy as np
from numpy.typing import NDArray

_SECTORS = 32  # counted to the left from straight ahead
_AHEAD, _BEHIND = [0, _SECTORS - 1], [_SECTORS // 2 - 1, _SECTORS // 2]
_CLEAR = 0.7  # m; nearer returns may come from dirt or a cover
_TURN_TIME = 0.22  # s in which the parts of a turn have all come
_MIN_CLOUDS = 3  # clouds with returns in a sector, after which it is expected to have some
_REACH_TIME = 1.0  # s


class Coverage:
    """One lidar's range: that of its furthest return, since fog and spray shorten every ray."""

    def __init__(self) -> None:
        self._seen = np.full(_SECTORS, -inf)
        self._count = np.zeros(_SECTORS, np.int64)
        self._recent_ranges: deque[tuple[float, float]] = deque()

    def update(self, stamp: float, max_ranges: NDArray[np.float32]) -> tuple[float, float] | None:
        """Its reach ahead and behind, from the lidar itself; None if it is blind."""
        clear = max_ranges.reshape(_SECTORS, -1).max(axis=1) > _CLEAR
        self._seen[clear] = stamp
        self._count += clear
        self._recent_ranges.append((stamp, float(max_ranges.max())))
        while self._recent_ranges[0][0] < stamp - _REACH_TIME:
            self._recent_ranges.popleft()
        open_, usual = stamp - self._seen <= _TURN_TIME, self._count >= _MIN_CLOUDS
        lost = usual & ~open_
        if not open_.any() or lost[_AHEAD].any() or 2 * lost.sum() > usual.sum():
            return None
        reach = max(distance for _, distance in self._recent_ranges)
        return reach * bool(open_[_AHEAD].any()), reach * bool(open_[_BEHIND].any())
