"""Without a map, the path that the ego really drove is the best account of its lane."""

from collections.abc import Sequence
from math import hypot, pi

import numpy as np

from alks_stack.core import topics
from alks_stack.core.geometry.plane import rotate, wrap_angle
from alks_stack.core.types.truth import Body
from alks_stack.evaluation.judge.drive import Frame
from alks_stack.evaluation.judge.metrics.wrong_way import ONCOMING_SPEED
from alks_stack.runtime.recordings.tables.timeline import Array

NOTE = (
    "The recording has no map, so the lane is taken to be the path that the ego drove, 3.5 m wide,"
    " and positions are given along and across that path."
)

_STEP = 1.0  # m
_BEHIND, _AHEAD = 100, 250  # steps of the path on which a body is looked for
_BEND = 60.0  # m at the end of the path, whose bend the lane is taken to keep beyond it
_TIGHTEST = 1 / 150  # 1/m; a tighter bend is a turn, which does not go on
_NEAR = 25.0  # m beyond the end, within which that guess cannot be far out
_WOBBLE = 25.0  # m either way, over which the path evens out what the ego did within its lane


def straightened(frames: Sequence[Frame], start: float = 0.0) -> list[Frame]:
    """The same drive made straight, with x along the ego's path from `start`, and y to its left."""
    if not frames:
        return []
    poses = np.array([(frame.ego.x, frame.ego.y, frame.ego.heading) for frame in frames])
    poses[:, 2] = np.unwrap(poses[:, 2])
    moves = np.diff(poses[:, :2], axis=0, prepend=poses[:1, :2])
    # Signed, so that neither reversing nor the jitter of a standing pose lengthens the path.
    travelled = start + np.cumsum(
        moves[:, 0] * np.cos(poses[:, 2]) + moves[:, 1] * np.sin(poses[:, 2])
    )
    steps, first = np.unique(np.maximum.accumulate(travelled) // _STEP, return_index=True)
    path = np.c_[poses[first], travelled[first]]
    end, path = path[-1, 3], np.r_[path, _onward(path)]
    path = np.c_[path, _general_heading(path)]
    result = []
    for frame, s in zip(frames, travelled.tolist(), strict=True):
        here = int(np.searchsorted(steps, s // _STEP))
        near = path[max(here - _BEHIND, 0) : here + _AHEAD]
        ego = _placed(
            frame.ego, [frame.ego.x, frame.ego.y, frame.ego.heading, s, frame.ego.heading]
        )
        others = tuple(
            _placed(
                body, near[np.argmin(np.hypot(near[:, 0] - body.x, near[:, 1] - body.y))].tolist()
            )
            for body in frame.others
        )
        messages = {topic: m for topic, m in frame.messages.items() if topic is not topics.WORLD}
        result.append(frame._replace(ego=ego, others=others, messages=messages))
    return _oncoming_in_their_lanes(result, end)


def _onward(path: Array) -> Array:
    """The stations beyond its end."""
    x, y, heading, s = path[-1]
    turned = heading - np.interp(s - _BEND, path[:, 3], path[:, 2])
    curvature = turned / _BEND if abs(turned) <= _TIGHTEST * _BEND else 0.0
    along = _STEP * np.arange(1, _AHEAD)
    points = complex(x, y) + _STEP * np.cumsum(
        np.exp(1j * (heading + curvature * (along - _STEP / 2)))
    )
    return np.asarray(np.c_[points.real, points.imag, heading + curvature * along, s + along])


def _general_heading(path: Array) -> Array:
    """At each station, of the chord around it."""
    x, y, _, s = path.T
    dx, dy = (np.interp(s + _WOBBLE, s, c) - np.interp(s - _WOBBLE, s, c) for c in (x, y))
    return np.asarray(np.arctan2(dy, dx))


def _oncoming_in_their_lanes(frames: list[Frame], end: float) -> list[Frame]:
    """Beyond the path's end the lane is a guess, across which oncoming traffic would seem to veer.

    So each is taken to hold there the offset that it has when it has come nearest to the path.
    """
    offsets: dict[str, float] = {}

    def held(body: Body) -> Body:
        if body.vx > -ONCOMING_SPEED:
            return body
        if body.x <= end + _NEAR:
            offsets[body.name] = body.y
            return body
        return body._replace(
            y=offsets.setdefault(body.name, body.y), heading=pi, vx=-hypot(body.vx, body.vy), vy=0.0
        )

    return [frame._replace(others=tuple(map(held, frame.others))) for frame in frames[::-1]][::-1]


def _placed(body: Body, station: list[float]) -> Body:
    """The lane may run along the path or along its chord; sideways motion is so by both."""
    x, y, heading, s, general = station
    along, across = rotate(body.x - x, body.y - y, -heading)
    vx, vy = rotate(body.vx, body.vy, -heading)
    vy = sorted((vy, 0.0, rotate(body.vx, body.vy, -general)[1]))[1]
    return body._replace(
        x=s + along, y=across, heading=wrap_angle(body.heading - heading), vx=vx, vy=vy
    )
