"""How soon the AEBS's or the BSIS's signals answered a control or a fault."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from math import inf
from typing import TypeVar

from alks_stack.core.function import fresh
from alks_stack.core.topics import M, Topic
from alks_stack.core.types.assist import AebsStatus, BsisStatus
from alks_stack.evaluation.judge.drive import Drive, Frame
from alks_stack.evaluation.judge.verdict import Check, Clause

Status = TypeVar("Status", AebsStatus, BsisStatus)

CONTROL_DELAY = 0.2  # s (ours)
FAULT_DELAY = 0.5  # s (ours); a silent sensor must first be missed


def message_pairs(drive: Drive, topic: Topic[M]) -> Iterator[tuple[Frame, M, M, Frame]]:
    """The earlier frame, its message, the next frame's message, and that frame."""
    for before, after in pairwise(drive.frames):
        old, new = before.get(topic), after.get(topic)
        if old is not None and new is not None:
            yield before, old, new, after


def injection_times(drive: Drive, *names: str) -> list[float]:
    return [injection.stamp for injection in drive.injections if injection.name in names]


def response_time_check(
    drive: Drive,
    clause: Clause,
    since: Iterable[float],
    topic: Topic[Status],
    shows: Callable[[Status], bool],
    limit: float,
) -> Iterator[Check]:
    """The slowest answer. A time after which the node or the drive did not last is left out."""
    delays = []
    for start in since:
        later = [(f.t - start, s) for f in drive.frames if (s := fresh(f.get(topic), f.t))]
        delay = next((wait for wait, status in later if wait >= 0 and shows(status)), inf)
        if delay <= limit or any(limit <= wait < 2 * limit for wait, _ in later):
            delays.append((delay, start))
    if delays:
        delay, start = max(delays)
        yield clause.at_most(round(delay, 6), limit, start)


def require_clause(found: list[Check], regulation: str, clause: object) -> list[Check]:
    """A test of a clause proves nothing if the clause never came up."""
    if clause is None or any(check.clause == clause for check in found):
        return found
    subject = Clause(regulation, str(clause), "test conditions met")
    return [*found, subject.invalid(f"nothing happened that {regulation} {clause} applies to")]
