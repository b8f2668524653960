"""A drive's real traffic, in the form that the reference drivers of Annex 3 are given."""

from typing import NamedTuple

import numpy as np

from alks_stack.core.regulations.r157_annex3 import WANDERING
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.metrics.contacts import Encounter
from alks_stack.evaluation.judge.metrics.episodes import indices_between
from alks_stack.evaluation.judge.metrics.lane_view import Neighbour
from alks_stack.evaluation.reference.traffic import Floats, TargetState, Traffic

POST_COLLISION_TIME = 15.0  # s; a driver who brakes meets the other later than we did


class Observation(NamedTuple):
    """A body in one frame."""

    frame: int
    other: Neighbour


def observations(drive: Drive, name: str, since: float, last: int) -> list[Observation]:
    indices = range(indices_between(drive.frames, since).start, last + 1)
    return [Observation(i, other) for i in indices if (other := drive.views[i].neighbour(name))]


def reference_traffic(
    drive: Drive, met: Encounter, start: int, known: int, *, cut_in: bool
) -> Traffic:
    """The other's real motion from frame `known` on, against a driver with our speed at `start`."""
    last = indices_between(drive.frames, met.time, met.time + POST_COLLISION_TIME).stop - 1
    frames = [drive.frames[index] for index in range(start, max(last, met.frame) + 1)]
    times = np.array([frame.t for frame in frames]) - frames[0].t
    speeds = np.array([frame.ego.speed for frame in frames])
    travel = np.concatenate([[0.0], np.cumsum(np.diff(times) * (speeds[1:] + speeds[:-1]) / 2)])
    found = observations(drive, met.other.name, drive.frames[known].t, start + len(frames) - 1)
    seen = [(index - start, other) for index, other in found]
    seen_at, *columns = np.array(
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
    ).T
    lane_width = 2 * drive.views[start].half_lane

    def other(time: float) -> TargetState:
        position, speed, offset, approach, along, across = (
            np.interp([time], seen_at, column) for column in columns
        )
        beyond = max(time - seen_at[-1], 0.0)  # the record has ended: it keeps on as it was
        ahead: Floats = position + speed * beyond
        offset = np.maximum(offset - approach * beyond, 0.0)
        visible = np.array([True])
        cue = offset <= lane_width - WANDERING if cut_in else visible
        return TargetState(ahead, speed, offset, approach, along, across, visible, cue)

    return Traffic(speeds[:1], other, seen_at[-1] + POST_COLLISION_TIME, cut_in)
