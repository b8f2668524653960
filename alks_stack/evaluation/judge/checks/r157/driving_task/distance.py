"""R157 5.2.3.3: the following distance."""

from collections import deque
from collections.abc import Iterator, Sequence
from math import inf
from statistics import fmean

from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.metrics.following import RESTORING_TIME, Following, following
from alks_stack.evaluation.judge.verdict import Check, Clause

DISTANCE = Clause("R157", "5.2.3.3", "following distance", "m")
RESTORING = Clause("R157", "5.2.3.3", "delay in restoring a distance that another cut", "s")
RESTORED = Clause("R157", "5.2.3.3", "time to restore a distance that another cut", "s")
TOO_CLOSE = Clause("R157", "5.2.3.3", "time too close and not dropping back, in two minutes", "s")

# Ours: the regulation says "at the next available opportunity".
_LONGEST_DELAY = 2.0  # s
_TIME_GAPS = 10  # in which a tenth less speed than the lead's restores any gap
_SLOWER = 0.2  # m/s that count as progress
_FURTHER = 0.1  # m, likewise
_SETBACK = 1.0  # m
_RESET_TIME = 3.0  # s without a short gap; a lead that drops out for less brings no new deadline
_PERIOD = 120.0  # s
_DEADLINES = 2  # that may be spent too close in such a period, however often they start afresh
_INTERVAL = 4.0  # s over which progress is told from noise
_YIELDING = 0.5  # m/s²
_LONGEST_FRAME = 10.0  # s; after that the record has a hole


def check(drive: Drive) -> Iterator[Check]:
    if not drive.engaged:
        return
    worst, recovery = None, _GapRecovery(drive)
    short: list[Following] = []
    for now in following(drive):
        if now.cause:
            recovery.add(now)
            short.append(now)
        elif worst is None or now.gap.spare < worst.gap.spare:
            worst = now
    if worst:
        yield DISTANCE.at_least(*worst.gap, drive.frames[worst.frame].t)
    if recovery.delay:
        delay, end, cause = recovery.delay
        yield RESTORING.at_most(delay, _LONGEST_DELAY, end, cause)
    if recovery.time:
        deadline = max(RESTORING_TIME, _TIME_GAPS * drive.config.country.time_gap)
        taken, end, cause = recovery.time
        yield RESTORED.at_most(taken, deadline, end, cause)
        total, end = max(_idle_totals(drive, short, _DEADLINES * deadline))
        yield TOO_CLOSE.at_most(total, _DEADLINES * deadline, end)


def _idle_totals(
    drive: Drive, short: Sequence[Following], allowed: float
) -> Iterator[tuple[float, float]]:
    """After each interval: the time in the last period spent too close without dropping back."""
    frames, total, idle = drive.frames, 0.0, deque[tuple[float, float]]()
    for interval in _intervals(drive, short):
        start, last = frames[interval[0].frame].t, frames[interval[-1].frame].t
        end = min(frames[min(interval[-1].frame + 1, len(frames) - 1)].t, last + _LONGEST_FRAME)
        if not _drops_back(drive, interval, allowed):
            idle.append((start, end - start))
            total += end - start
        while idle and idle[0][0] < end - _PERIOD:
            total -= idle.popleft()[1]
        yield total, end


def _intervals(drive: Drive, short: Sequence[Following]) -> Iterator[Sequence[Following]]:
    """Brief unbroken stretches, each behind one lead."""
    frames, first = drive.frames, 0
    names = [lead.body.name if (lead := drive.views[now.frame].lead) else "" for now in short]
    for n, now in enumerate(short):
        unbroken = now.frame - short[first].frame == n - first and names[n] == names[first]
        if not unbroken or frames[now.frame].t - frames[short[first].frame].t >= _INTERVAL:
            yield short[first:n]
            first = n
    yield short[first:]


def _drops_back(drive: Drive, interval: Sequence[Following], within: float) -> bool:
    """Whether we brake, or gain enough to restore the gap in time. Averages reduce the noise."""
    if not (half := len(interval) // 2):
        return False
    rows = [
        (drive.frames[n.frame].t, drive.frames[n.frame].ego.speed, n.gap.spare) for n in interval
    ]
    (start, speed, spare), (end, later_speed, later_spare) = (
        map(fmean, zip(*part, strict=True)) for part in (rows[:half], rows[half:])
    )
    gains = later_spare - spare >= -later_spare * (end - start) / within
    return gains or speed - later_speed >= _YIELDING * (end - start)


class _GapRecovery:
    """Times the recovery of gaps that others cut. Each result is a duration, its end and cause."""

    def __init__(self, drive: Drive) -> None:
        self._frames = drive.frames
        self.delay: tuple[float, float, str] | None = None  # the longest without progress
        self.time: tuple[float, float, str] | None = None  # the longest since the gap was cut
        self._last = -2
        self._last_time = self._cut = self._progress = -inf
        self._best_speed, self._best_spare = inf, -inf

    def add(self, now: Following) -> None:
        frame, spare = self._frames[now.frame], now.gap.spare
        time, speed = frame.t, frame.ego.speed
        resumed, setback = now.frame != self._last + 1, spare < self._best_spare - _SETBACK
        if (resumed and time - self._last_time > _RESET_TIME) or (setback and now.disturbed):
            self._cut = time
        # Against the best so far, and not the frame before, so that noise is no progress.
        if resumed or speed <= self._best_speed - _SLOWER or spare >= self._best_spare + _FURTHER:
            self._progress, self._best_speed, self._best_spare = time, speed, spare
        elif setback:
            self._best_speed, self._best_spare = speed, spare
        self._last, self._last_time = now.frame, time
        delay, taken = ((time - since, time, now.cause) for since in (self._progress, self._cut))
        self.delay, self.time = max(self.delay or delay, delay), max(self.time or taken, taken)
