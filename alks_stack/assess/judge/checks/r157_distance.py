"""R157 5.2.3.3: the following distance."""

from collections.abc import Iterator
from math import inf

from alks_stack.assess.judge.drive import Drive
from alks_stack.assess.judge.following import Breach, Gap, applies, breaches, gaps
from alks_stack.assess.judge.verdict import Check, Clause

DISTANCE = Clause("R157", "5.2.3.3", "following distance", "m")
RESTORING = Clause("R157", "5.2.3.3", "delay in restoring a distance that another cut", "s")

_LONGEST_DELAY = 2.0  # s (ours), for "at the next chance"
_SLOWER = 0.2  # m/s that count as progress
_FURTHER = 0.1  # m, likewise
_SETBACK = 1.0  # m


def check(drive: Drive) -> Iterator[Check]:
    if not drive.engaged:
        return
    series = gaps(drive)
    excused = [breach for breach in breaches(drive, series) if breach.cause]
    skipped = {index for breach in excused for index in breach.frames}
    own = [i for i in range(len(series)) if i not in skipped and applies(drive, i)]
    if own:
        worst = min(own, key=lambda i: series[i].gap - series[i].least)
        yield DISTANCE.at_least(*series[worst], drive.frames[worst].t)
    if excused:
        delay, time, cause = max((*_delay(drive, series, b), b.cause) for b in excused)
        yield RESTORING.at_most(delay, _LONGEST_DELAY, time, cause)


def _delay(drive: Drive, series: list[Gap], breach: Breach) -> tuple[float, float]:
    """The longest spell in which we neither slowed nor gained distance, and when it ended."""
    since = drive.frames[breach.frames[0]].t
    best_speed, best_spare = inf, -inf
    longest = (0.0, since)
    for index in breach.frames:
        frame, spare = drive.frames[index], series[index].gap - series[index].least
        if spare < best_spare - _SETBACK:  # the other took more again
            best_speed, best_spare = frame.ego.speed, spare
        # Against the best so far, and not the frame before, so that noise is no progress.
        if frame.ego.speed <= best_speed - _SLOWER or spare >= best_spare + _FURTHER:
            since, best_speed, best_spare = frame.t, frame.ego.speed, spare
        longest = max(longest, (frame.t - since, frame.t))
    return longest
