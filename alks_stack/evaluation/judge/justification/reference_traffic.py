"""A drive's real traffic, in the form that the reference drivers of Annex 3 are given."""

from typing import NamedTuple

import numpy as np

from alks_stack.core.regulations.r157_annex3 import WANDERING
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.metrics.contacts import Encounter
from alks_stack.evaluation.judge.metrics.episodes import indices_between
from alks_stack.evaluation.judge.metrics.lane_view import Neighbour
from alks_stack.evaluation.reference.traffic import Floats, Other, Traffic

AFTERMATH = 15.0  # s; a driver who brakes meets the other later than we did


class Sighting(NamedTuple):
    """A body in one frame."""

    frame: int
    other: Neighbour


def sightings(drive: Drive, name: str, since: float, last: int) -> list[Sighting]:
    indices = range(indices_between(drive.frames, since).start, last + 1)
    return [Sighting(i, other) for i in indices if (other := drive.views[i].neighbour(name))]


def reference_traffic(
    drive: Drive, met: Encounter, start: int, known: int, *, cut_in: bool
) -> Traffic:
    """The other's real motion from frame `known` on, against a driver with our speed at `start`."""
    last = indices_between(drive.frames, met.time, met.time + AFTERMATH).stop - 1
    frames = [drive.frames[index] for index in range(start, max(last, met.frame) + 1)]
    times = np.array([frame.t for frame in frames]) - frames[0].t
    speeds = np.array([frame.ego.speed for frame in frames])
    travel = np.concatenate([[0.0], np.cumsum(np.diff(times) * (speeds[1:] + speeds[:-1]) / 2)])
    found = sightings(drive, met.other.name, drive.frames[known].t, start + len(frames) - 1)
    seen = [(index - start, other) for index, other in found]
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

    return Traffic(speeds[:1], other, rows[-1, 0] + AFTERMATH, cut_in)
