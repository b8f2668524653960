"""Whether a collision was preventable (R157 5.1.1), by the reference drivers of 5.2.7."""

from typing import NamedTuple

import numpy as np

from alks_stack.assess.judge.contacts import Encounter
from alks_stack.assess.judge.cut_ins import cut_ins
from alks_stack.assess.judge.drive import Drive
from alks_stack.assess.judge.lane_view import Neighbour
from alks_stack.assess.reference.models import MODELS, outcome
from alks_stack.assess.reference.traffic import Floats, Other, Traffic
from alks_stack.core.types.objects import Kind
from alks_stack.core.types.system import Mode
from alks_stack.core.units import STANDSTILL_SPEED
from alks_stack.regulations.r157_annex3 import WANDERING

_MOVING_SIDEWAYS = 0.01  # m/s
_AFTERMATH = 15.0  # s; a driver who brakes meets the other later than we did
_FOLLOWING_TIME = 3.0  # s


class Blame(NamedTuple):
    """A collision counts as preventable unless something here shows that it was not."""

    preventable: bool
    why: str
    avoided_by: tuple[int, ...] | None = None  # None where Annex 3 has no such scenario


class _Sighting(NamedTuple):
    frame: int
    other: Neighbour


def blame_for(drive: Drive, collision: Encounter) -> Blame:
    name = collision.other.name
    history = _sightings(drive, name, collision.frame)
    if abs(collision.ego.speed) < STANDSTILL_SPEED:
        return Blame(False, "we were standing")
    if not history:
        return Blame(True, "it cannot be placed on the road")
    if _followed_us(drive, history, collision):
        return Blame(False, "it ran into us from behind")
    start = _start_of_cut_in(drive, history, collision)
    if start is not None:
        if any(c.name == name and not c.exemption for c in cut_ins(drive)):
            return Blame(True, "avoiding the cut-in was mandatory")
        return _compare(_traffic(drive, name, start, cut_in=True))
    start = _start_of_cut_out(drive, collision)
    if start is not None:
        return _compare(_traffic(drive, name, start, cut_in=False))
    return Blame(True, "it was in our path")


def _compare(traffic: Traffic) -> Blame:
    avoided_by = tuple(model for model in MODELS if not outcome(model, traffic).crashed[0])
    if avoided_by:
        return Blame(True, f"reference driver {avoided_by[0]} avoids it", avoided_by)
    return Blame(False, "neither reference driver avoids it", ())


def _sightings(drive: Drive, name: str, last: int) -> list[_Sighting]:
    return [
        _Sighting(index, other)
        for index, view in enumerate(drive.views[: last + 1])
        for other in view.neighbours
        if other.body.name == name
    ]


def _followed_us(drive: Drive, history: list[_Sighting], collision: Encounter) -> bool:
    """It was behind us in our lane for a while, so we did not pull out in front of it."""
    recent = [s for s in history if collision.time - drive.frames[s.frame].t <= _FOLLOWING_TIME]
    return all(
        other.gap_behind > other.gap and abs(other.offset) < drive.views[frame].half_lane
        for frame, other in recent
    )


def _start_of_cut_in(drive: Drive, history: list[_Sighting], collision: Encounter) -> int | None:
    """The frame before a vehicle from another lane began to move over."""
    if collision.other.kind in (Kind.PEDESTRIAN, Kind.OBSTACLE):
        return None
    outside = [
        n for n, s in enumerate(history) if abs(s.other.offset) > drive.views[s.frame].half_lane
    ]
    if not outside or abs(history[outside[-1]].other.lateral_speed) <= _MOVING_SIDEWAYS:
        return None
    n = outside[-1]
    while n > 0 and abs(history[n].other.lateral_speed) > _MOVING_SIDEWAYS:
        n -= 1
    return history[n].frame


def _start_of_cut_out(drive: Drive, collision: Encounter) -> int | None:
    """The frame at which the lead that hid a standing body was first off its line."""
    if abs(collision.other.speed) >= STANDSTILL_SPEED:
        return None
    for index in range(collision.frame, 0, -1):
        lead = drive.views[index].lead
        if drive.frames[index].mode is Mode.OFF:
            break
        if lead and lead.body.name != collision.other.name and abs(lead.offset) <= WANDERING:
            return index
    return None


def _traffic(drive: Drive, name: str, start: int, *, cut_in: bool) -> Traffic:
    """The other's real motion from that frame, against a driver who has our speed at the time."""
    frames = drive.frames[start:]
    times = np.array([frame.t for frame in frames]) - frames[0].t
    speeds = np.array([frame.ego.speed for frame in frames])
    travel = np.concatenate([[0.0], np.cumsum(np.diff(times) * (speeds[1:] + speeds[:-1]) / 2)])
    seen = [(i - start, n) for i, n in _sightings(drive, name, len(drive.frames)) if i >= start]
    rows = np.array(
        [
            (
                times[i],
                travel[i] + (n.gap - n.gap_behind) / 2,
                n.speed,
                abs(n.offset),
                -np.sign(n.offset) * n.lateral_speed,
                -(n.gap + n.gap_behind) / 2,
                n.half_width + frames[0].ego.width / 2,
            )
            for i, n in seen
        ]
    )
    lane_width = 2 * drive.views[start].half_lane

    def other(time: float) -> Other:
        position, speed, offset, approach, along, across = (
            np.interp([time], rows[:, 0], column) for column in rows.T[1:]
        )
        beyond = max(time - rows[-1, 0], 0.0)  # the record has ended: it keeps on as it was
        ahead: Floats = position + speed * beyond
        offset = np.maximum(offset - approach * beyond, 0.0)
        shown = np.array([True])
        cue = offset <= lane_width - WANDERING if cut_in else shown
        return Other(ahead, speed, offset, approach, along, across, shown, cue)

    return Traffic(speeds[:1], other, rows[-1, 0] + _AFTERMATH, cut_in)
