"""The driver_monitor node: presence, availability and attentiveness (R157 6.1, 6.3.1.1)."""

from math import inf

from alks_stack.core.debounce import Debounce
from alks_stack.core.function import Setup, fresh
from alks_stack.core.regulations.r157_handover import AVAILABILITY_CRITERIA, SEAT_EMPTY_TIME
from alks_stack.core.types.cabin import Cabin, Cue, DriverStatus
from alks_stack.core.units import TIME_TOLERANCE

_DROPOUT = 0.5  # s for which a criterion may go unobserved, as when a hand passes the camera
GLANCE = 0.5  # s for which a look at the road or a mirror counts


class DriverMonitor:
    """The driver monitor. In each start cycle the driver is unavailable until shown otherwise."""

    def __init__(self, setup: Setup) -> None:
        self._config = setup.config.monitoring
        self._start_cycle: int | None = None
        self._reset()

    def _reset(self) -> None:
        self._shown = [-inf] * 4  # when each criterion last showed availability
        self._observed = [-inf] * 4  # when each could last be observed
        self._looked = -inf
        self._absent = Debounce(SEAT_EMPTY_TIME + 2 * TIME_TOLERANCE, since=-inf)
        self._eyes_closed = Debounce(self._config.eyes_closed_time)
        self._watched = Debounce(self._config.availability_window)

    def clock_restarted(self, now: float) -> None:
        """Whatever had been seen counts from now, so that the jump alone brings no warning."""
        self._shown = [min(time, now) for time in self._shown]
        self._observed = [min(time, now) for time in self._observed]
        self._looked = min(self._looked, now)

    def step(self, now: float, *, cabin: Cabin | None) -> tuple[DriverStatus]:
        cabin = fresh(cabin, now)
        if cabin is None:
            return (DriverStatus(now),)
        if cabin.start_cycle != self._start_cycle:
            self._start_cycle = cabin.start_cycle
            self._reset()
        if Cue.YES in (cabin.gaze_on_road, cabin.gaze_on_mirrors, cabin.head_to_road):
            self._looked = now
        observed, shown = self._count_criteria(now, cabin)
        asleep = self._eyes_closed.lasted(now, cabin.eyes_open is Cue.NO)
        monitored = observed >= AVAILABILITY_CRITERIA
        available = monitored and shown >= AVAILABILITY_CRITERIA and not asleep
        watched = self._watched.lasted(now, monitored)
        status = DriverStatus(
            now,
            present=not self._absent.lasted(now, not cabin.seat_occupied),
            belted=cabin.belt_fastened,
            monitored=monitored,
            available=available,
            unresponsive=asleep or (watched and not available),
            attentive=now - self._looked <= GLANCE and not asleep,
            hands_on_wheel=cabin.hands_on_wheel,
        )
        return (status,)

    def _count_criteria(self, now: float, cabin: Cabin) -> tuple[int, int]:
        """R157 6.1.3.1: how many can be observed, and how many have shown availability."""
        cues = cabin.control_input, cabin.blinking, cabin.eyes_open, cabin.conscious_movement
        # One cycle short of the window, so that the verdict is never later than the window.
        oldest = now - self._config.availability_window + 0.1
        observed = shown = 0
        for i, cue in enumerate(cues):
            if cue:
                self._observed[i] = now
                if cue is Cue.YES:
                    self._shown[i] = now
            observed += now - self._observed[i] <= _DROPOUT
            shown += self._shown[i] > oldest
        return observed, shown
