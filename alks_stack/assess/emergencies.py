"""Whether each emergency manoeuvre of a drive was needed, from the ground truth alone.

By R157 2.6 a collision is imminent when a demand under 5 m/s² cannot avoid it. So an ego that makes
that demand instead, through the vehicle's own brakes, is replayed from the moment that each one
began. The manoeuvre was needless if this ego stays clear of everyone, both as they really went on
and had they kept the velocity and the braking that they had at that moment.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from math import inf
from typing import NamedTuple

from alks_stack.assess.judge.drive import Drive, Frame
from alks_stack.core import topics
from alks_stack.core.types.system import Mode
from alks_stack.regulations.r157_driving import EMERGENCY_DECELERATION
from alks_stack.sim.scenario import FRAME_TIME

CLEAR = 1.0  # m ahead; with less, nobody could have known that the gentler demand would do
_BESIDE = 0.2  # m; a body that comes closer to our side is in the way
_HORIZON = 8.0  # s; a stop from 130 km/h
_MEMORY = 0.5  # s before the manoeuvre; sensing and tracking take about this long

_Path = Iterable[
    tuple[float, float]
]  # per frame: its rear from our first front, and the room beside


class Emergency(NamedTuple):
    """One emergency manoeuvre or AEBS braking, at its beginning."""

    time: float
    speed: float
    source: str
    room: float  # m that a demand of 5 m/s² would have left to the nearest body
    nearest: str

    @property
    def needless(self) -> bool:
        return self.room > CLEAR


def emergencies(drive: Drive) -> Iterator[Emergency]:
    for hard, run in groupby(enumerate(drive.frames), lambda entry: _is_emergency(entry[1])):
        if hard:
            start, frame = next(run)
            source = frame.messages[topics.COMMAND].source.name.lower()
            yield Emergency(frame.t, frame.ego.speed, source, *_least_room(drive, start))


def _is_emergency(frame: Frame) -> bool:
    command = frame.get(topics.COMMAND)
    if command is None or frame.mode is Mode.OFF:
        return False
    return command.emergency or -command.accel > EMERGENCY_DECELERATION


def _least_room(drive: Drive, start: int) -> tuple[float, str]:
    travel, least = _braking(drive, start), (inf, "")
    for other in drive.views[start].neighbours:
        if other.gap > other.gap_behind:
            name = other.body.name
            for path in (_as_it_went(drive, start, name), _as_it_was_going(drive, start, name)):
                pairs = zip(path, travel, strict=False)
                gaps = (rear - front for (rear, beside), front in pairs if beside < _BESIDE)
                # One that comes over only when we are past it is no reason to brake.
                first = next(gaps, inf)
                if first > other.gap + other.gap_behind:
                    least = min(least, (min([first, *gaps]), name))
    return least


def _braking(drive: Drive, start: int) -> list[float]:
    """How far the gentler ego has come at each frame."""
    vehicle, frame = drive.config.vehicle, drive.frames[start]
    speed, accel, travel = frame.ego.speed, frame.accel, [0.0]
    for step in range(1, round(_HORIZON / FRAME_TIME)):
        if step * FRAME_TIME > vehicle.brake_dead_time + FRAME_TIME / 2:
            accel = max(accel - vehicle.brake_build_up * FRAME_TIME, -EMERGENCY_DECELERATION)
        before, speed = speed, max(speed + accel * FRAME_TIME, 0.0)
        travel.append(travel[-1] + (before + speed) / 2 * FRAME_TIME)
        if not speed:
            break
    return travel


def _as_it_went(drive: Drive, start: int, name: str) -> _Path:
    travelled = 0.0
    for frame, view in zip(drive.frames[start:], drive.views[start:], strict=True):
        other = next((n for n in view.neighbours if n.body.name == name), None)
        if other is None:
            return
        beside = abs(other.offset - drive.views[start].offset) - other.half_width
        yield travelled + other.gap, beside - frame.ego.width / 2
        travelled += frame.ego.speed * FRAME_TIME


def _as_it_was_going(drive: Drive, start: int, name: str) -> _Path:
    views = drive.views[max(start - round(_MEMORY / FRAME_TIME), 0) : start + 1]
    seen = [n for view in views for n in view.neighbours if n.body.name == name]
    other, own = seen[-1], views[-1].offset
    accel = (other.speed - seen[0].speed) / (max(len(seen) - 1, 1) * FRAME_TIME)
    rear, speed, apart = other.gap, other.speed, abs(other.offset - own)
    approach = other.lateral_speed * (-1.0 if other.offset > own else 1.0)
    while True:
        yield rear, apart - other.half_width - drive.frames[start].ego.width / 2
        speed = max(speed + min(accel, 0.0) * FRAME_TIME, 0.0)
        rear, apart = rear + speed * FRAME_TIME, apart - approach * FRAME_TIME
