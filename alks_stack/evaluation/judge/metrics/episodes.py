"""Stretches of a drive: those in which something holds, and those spent in one mode."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from math import inf
from operator import attrgetter
from typing import NamedTuple

from alks_stack.core import topics
from alks_stack.core.topics import M, Topic
from alks_stack.core.types.system import Mode
from alks_stack.core.units import STANDSTILL_SPEED, TIME_TOLERANCE
from alks_stack.evaluation.judge.drive import Drive, Frame
from alks_stack.evaluation.judge.verdict import Check, Clause

# Ours, for the regulation's "at once": a message's way through the nodes, and through the
# watchdog that notices silence.
AT_ONCE = 0.15  # s
FAULT_DETECTION_TIME = 0.3  # s
_POST_COLLISION_TIME = 15.0  # s


class Episode(NamedTuple):
    """An unbroken run of frames, with the ones on either side of it."""

    frames: Sequence[Frame]
    before: Frame | None
    after: Frame | None

    @property
    def start(self) -> float:
        return self.frames[0].t

    @property
    def end(self) -> float:
        return (self.after or self.frames[-1]).t

    @property
    def duration(self) -> float:
        return round(self.end - self.start, 6)

    @property
    def mode(self) -> Mode:
        return self.frames[0].mode


def fresh_message(frame: Frame, topic: Topic[M]) -> M | None:
    """The newest message on the topic, or None if it is stale."""
    message = frame.messages.get(topic)
    return message if message and frame.t - message.stamp < AT_ONCE else None


def supervised_frames(drive: Drive) -> list[Frame]:
    """The frames whose mode comes from a running supervisor."""
    return [frame for frame in drive.frames if fresh_message(frame, topics.SYSTEM)]


def at_standstill(frame: Frame) -> bool:
    return abs(frame.ego.speed) < STANDSTILL_SPEED


def indices_between(frames: Sequence[Frame], start: float, end: float = inf) -> range:
    """The indices of the frames from one time to another, both included."""
    time = attrgetter("t")
    return range(
        bisect_left(frames, start - TIME_TOLERANCE, key=time),
        bisect_right(frames, end + TIME_TOLERANCE, key=time),
    )


def spans(indices: range, condition: Callable[[int], object]) -> Iterator[range]:
    """The unbroken runs of indices for which the condition holds."""
    start = indices.start
    for holds, group in groupby(indices, lambda index: bool(condition(index))):
        end = start + sum(1 for _ in group)
        if holds:
            yield range(start, end)
        start = end


def post_collision_mask(drive: Drive) -> bytearray:
    """Flags the frames after each contact, until the vehicle has had time to stop and moves again.

    Gaps and braking mean nothing there, since simulated bodies pass through each other.
    """
    frames, flags = drive.frames, bytearray(len(drive.frames))
    for contact in drive.collisions:
        index = contact.frame
        while index < len(frames) and (
            frames[index].t < contact.time + _POST_COLLISION_TIME or at_standstill(frames[index])
        ):
            flags[index], index = True, index + 1
    return flags


def mode_episodes(frames: Sequence[Frame]) -> list[Episode]:
    return [episode for _, episode in _runs(frames, attrgetter("mode"))]


def episodes_where(frames: Sequence[Frame], condition: Callable[[Frame], object]) -> list[Episode]:
    if not any(map(condition, frames)):
        return []
    return [episode for holds, episode in _runs(frames, lambda f: bool(condition(f))) if holds]


def check_longest_lapse(
    clause: Clause,
    frames: Sequence[Frame],
    due: Callable[[Frame], object],
    given: Callable[[Frame], object],
    limit: float = AT_ONCE,
) -> Iterator[Check]:
    """The longest time for which something was due and not given; no check if never due."""
    first = next(filter(due, frames), None)
    if first is None:
        return
    lapses = episodes_where(frames, lambda frame: due(frame) and not given(frame))
    duration, time = max(((e.duration, e.start) for e in lapses), default=(0.0, first.t))
    yield clause.at_most(duration, limit, time)


def _runs(
    frames: Sequence[Frame], key: Callable[[Frame], object]
) -> Iterator[tuple[object, Episode]]:
    start = 0
    for value, group in groupby(frames, key):
        run = list(group)
        end = start + len(run)
        after = frames[end] if end < len(frames) else None
        yield value, Episode(run, frames[start - 1] if start else None, after)
        start = end
