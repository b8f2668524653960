"""Who moved sideways before a collision, where there is no map to tell.

A road bends both paths alike and slowly, so whoever keeps their lane drives close to an arc.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np
from numpy.polynomial import Legendre

from alks_stack.core.geometry.plane import longitudinal_part
from alks_stack.core.regulations.r157_annex3 import WANDERING
from alks_stack.core.types.truth import Body
from alks_stack.evaluation.judge.drive import Drive, Frame
from alks_stack.evaluation.judge.justification.reference_traffic import observations
from alks_stack.evaluation.judge.metrics.contacts import Encounter
from alks_stack.evaluation.judge.metrics.episodes import indices_between

# Ours.
_LONGEST_MOVE = 20.0  # s
_LEAD_IN = 3.0  # s before a move, which show the course that it left
_CLEARLY = 2.0  # times our own departure from an arc
_VISIBLE = 0.01  # m RMS
_STEADY, _STEADY_TIME = 0.08, 10.0  # m RMS, and s; half a lane change gives about twice as much
_ARC, _SWERVE = 2, 5  # degrees of the polynomials that can follow these, but not noise
_STEP = 0.1  # m; a body that has moved less adds nothing to its path


@dataclass(frozen=True)
class StraightenedDrive(Drive):
    """A drive that takes the ego's path as the lane, so the ego never moves sideways in it."""

    recorded: Sequence[Frame] = ()  # the same frames, with the positions as they were


def other_left_its_path(drive: Drive, collision: Encounter) -> bool:
    """Whether the positions show that the other left its course, and not we ours."""
    frames, name = _recorded(drive), collision.other.name
    seen = observations(drive, name, collision.time - _LONGEST_MOVE, collision.frame)
    widest = max((abs(other.offset) for _, other in seen), default=0.0)
    apart = [index for index, other in seen if abs(other.offset) >= widest - WANDERING]
    if not apart:
        return False
    first, end = indices_between(frames, frames[apart[-1]].t - _LEAD_IN).start, collision.frame + 1
    theirs = [body for frame in frames[first:end] for body in frame.others if body.name == name]
    # One that came from behind met our path where we had been earlier.
    earliest = indices_between(frames, frames[first].t - _LONGEST_MOVE).start
    while first > earliest and _is_past(frames[first].ego, theirs[0]):
        first -= 1
    ours = [frame.ego for frame in frames[first:end]]
    return _deviation_from_arc(theirs) > _CLEARLY * _deviation_from_arc(ours) + _VISIBLE


def ego_kept_its_path(drive: Drive, collision: Encounter) -> bool:
    frames = _recorded(drive)
    first = indices_between(frames, collision.time - _STEADY_TIME).start
    return (
        _deviation_from_arc([frame.ego for frame in frames[first : collision.frame + 1]]) <= _STEADY
    )


def _recorded(drive: Drive) -> Sequence[Frame]:
    return drive.recorded if isinstance(drive, StraightenedDrive) else drive.frames


def _is_past(ego: Body, other: Body) -> bool:
    return longitudinal_part(other.x - ego.x, other.y - ego.y, ego.heading) < 0


def _deviation_from_arc(poses: Sequence[Body]) -> float:
    """A path's deviation from the best-fitting arc, in m RMS. NaN with too few points."""
    path = np.array([complex(pose.x - poses[0].x, pose.y - poses[0].y) for pose in poses])
    path *= np.exp(-1j * np.angle(path[-1]))  # along its chord
    path = path[np.unique(path.real // _STEP, return_index=True)[1]]
    if len(path) <= _ARC + 1:
        return nan
    arc, swerve = (
        Legendre.fit(path.real, path.imag, degree, full=True)[0](path.real)
        for degree in (_ARC, min(_SWERVE, len(path) - 1))
    )
    return float(np.sqrt(np.mean((swerve - arc) ** 2)))
