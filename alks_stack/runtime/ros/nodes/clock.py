"""The time that a free-running node gives its function."""

from collections.abc import Callable
from math import inf
from time import monotonic

# s. A smaller step is a time server's correction, and no reason to drop every track.
_SMALL_STEP_BACK = 0.05


class MessageClock:
    """ROS time, which is /clock under use_sim_time, and so may stand still for as long as it likes.

    A `watchdog` clock runs on by the steady clock whenever ROS time stands still. On a vehicle the
    gate has one, so that no fault of the time source keeps it from noticing silence.
    """

    def __init__(
        self,
        ros_time: Callable[[], float],
        *,
        watchdog: bool,
        steady_time: Callable[[], float] = monotonic,
    ) -> None:
        self._ros_time, self._steady_time, self._watchdog = ros_time, steady_time, watchdog
        self._reading = self._changed_at = self._last = -inf

    def now(self) -> float:
        now = self._ros_time()
        if self._watchdog:
            steady = self._steady_time()
            if now != self._reading:
                self._reading, self._changed_at = now, steady
            now += steady - self._changed_at
        if not 0 < self._last - now < _SMALL_STEP_BACK:
            self._last = now
        return self._last
