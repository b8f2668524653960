"""Without a map, the path that the ego really drove is the best account of its lane."""

from collections.abc import Sequence

import numpy as np

from alks_stack.assess.judge.drive import Frame
from alks_stack.core import topics
from alks_stack.core.geometry import rotate, wrap_angle
from alks_stack.core.types.truth import Body

NOTE = (
    "The recording has no map, so the lane is taken to be the path that the ego drove, 3.5 m wide,"
    " and positions are given along and across that path."
)

_STEP = 1.0  # m
_BEHIND, _AHEAD = 100, 250  # steps of the path on which a body is looked for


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
    result = []
    for frame, s in zip(frames, travelled.tolist(), strict=True):
        here = int(np.searchsorted(steps, s // _STEP))
        near = path[max(here - _BEHIND, 0) : here + _AHEAD]
        ego = _placed(frame.ego, [frame.ego.x, frame.ego.y, frame.ego.heading, s])
        others = tuple(
            _placed(
                body, near[np.argmin(np.hypot(near[:, 0] - body.x, near[:, 1] - body.y))].tolist()
            )
            for body in frame.others
        )
        messages = {topic: m for topic, m in frame.messages.items() if topic is not topics.WORLD}
        result.append(frame._replace(ego=ego, others=others, messages=messages))
    return result


def _placed(body: Body, station: list[float]) -> Body:
    x, y, heading, s = station
    along, across = rotate(body.x - x, body.y - y, -heading)
    vx, vy = rotate(body.vx, body.vy, -heading)
    return body._replace(
        x=s + along, y=across, heading=wrap_angle(body.heading - heading), vx=vx, vy=vy
    )
