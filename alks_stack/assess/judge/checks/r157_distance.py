"""R157 5.2.3.3: the following distance."""

from collections.abc import Iterator
from math import inf

from alks_stack.assess.judge.drive import Drive
from alks_stack.assess.judge.following import RESTORING_TIME, Following, following
from alks_stack.assess.judge.verdict import Check, Clause

DISTANCE = Clause("R157", "5.2.3.3", "following distance", "m")
RESTORING = Clause("R157", "5.2.3.3", "delay in restoring a distance that another cut", "s")
RESTORED = Clause("R157", "5.2.3.3", "time to restore a distance that another cut", "s")

# Ours: the regulation says "at the next available opportunity".
_LONGEST_DELAY = 2.0  # s
_TIME_GAPS = 10  # in which a tenth less speed than the lead's restores any gap
_SLOWER = 0.2  # m/s that count as progress
_FURTHER = 0.1  # m, likewise
_SETBACK = 1.0  # m
_RESPITE = 3.0  # s without a short gap; a lead that drops out for less brings no new deadline


def check(drive: Drive) -> Iterator[Check]:
    if not drive.engaged:
        return
    worst, restoring = None, _Restoring(drive)
    for now in following(drive):
        if now.cause:
            restoring.add(now)
        elif worst is None or now.gap.spare < worst.gap.spare:
            worst = now
    if worst:
        yield DISTANCE.at_least(*worst.gap, drive.frames[worst.frame].t)
    if restoring.delay:
        yield RESTORING.at_most(restoring.delay[0], _LONGEST_DELAY, *restoring.delay[1:])
    if restoring.time:
        deadline = max(RESTORING_TIME, _TIME_GAPS * drive.config.country.time_gap)
        yield RESTORED.at_most(restoring.time[0], deadline, *restoring.time[1:])


class _Restoring:
    """Follows the gaps that others cut. Each result is a duration, its end and its cause."""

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
        if (resumed and time - self._last_time > _RESPITE) or (setback and now.disturbed):
            self._cut = time
        # Against the best so far, and not the frame before, so that noise is no progress.
        if resumed or speed <= self._best_speed - _SLOWER or spare >= self._best_spare + _FURTHER:
            self._progress, self._best_speed, self._best_spare = time, speed, spare
        elif setback:
            self._best_speed, self._best_spare = speed, spare
        self._last, self._last_time = now.frame, time
        delay, taken = ((time - since, time, now.cause) for since in (self._progress, self._cut))
        self.delay, self.time = max(self.delay or delay, delay), max(self.time or taken, taken)
