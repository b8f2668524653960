"""How much of a lane is visible, given the objects that occlude it."""

from collections.abc import Iterable, Sequence
from math import inf

import numpy as np

from alks_stack.core.geometry.frenet import FrenetFrame, FrenetObject
from alks_stack.core.types.world import Track

_LOW_OBJECT = 1.0  # m; the sensors see a vehicle over anything lower
_HIDDEN_HALF_WIDTH = 0.4  # m; a lane counts as hidden where a motorcycle in its middle would be
_MIN_TRACKS_TO_FILTER = 24  # tracks, from which sifting them is cheaper than placing them all
_STATIONS = range(-90, 181, 30)  # m along the lane
_MAX_OFFSET = 6.0  # m from the centre line; what is wholly beyond hides none of the three lanes


def near_the_road(tracks: tuple[Track, ...], frame: FrenetFrame, s: float) -> Sequence[Track]:
    """Leaves out most of the scenery that a lidar reports."""
    if len(tracks) < _MIN_TRACKS_TO_FILTER:
        return tracks
    x, y, heading = np.array([frame.pose_at(s + ahead) for ahead in _STATIONS]).T
    dx = np.array([track.x for track in tracks])[:, None] - x
    dy = np.array([track.y for track in tracks])[:, None] - y
    nearest = np.argmin(dx * dx + dy * dy, axis=1)
    lateral = np.abs(dy * np.cos(heading) - dx * np.sin(heading))[np.arange(len(tracks)), nearest]
    pairs = zip(tracks, lateral.tolist(), strict=True)
    return [t for t, d in pairs if d < _MAX_OFFSET + t.width / 2 and not 0 < t.height < _LOW_OBJECT]


def visible_length(
    objects: Iterable[FrenetObject],
    origin: tuple[float, float],
    lane_offset: float,
    direction: float,
) -> float:
    """How far from `origin` (s, d) a lane is in view, ahead (+1) or behind (-1); inf if wholly.

    Works in lane coordinates, as if the road were straight.
    """
    nearest = inf
    across = lane_offset - origin[1]
    for obj in objects:
        start = direction * (obj.s - origin[0]) - obj.half_length
        end = start + 2 * obj.half_length
        if end <= 0 or 0 < obj.track.height < _LOW_OBJECT:
            continue
        side = 1.0 if across >= 0 else -1.0
        inner = side * (obj.d - origin[1]) - obj.half_width
        outer = inner + 2 * obj.half_width
        if inner - _HIDDEN_HALF_WIDTH < abs(across) < outer + _HIDDEN_HALF_WIDTH:
            nearest = min(nearest, max(start, 0.0))
        elif inner < abs(across) and outer > 0 and start > 0:
            # Its shadow begins where the ray past its outer near corner crosses the lane.
            nearest = min(nearest, start * (abs(across) + _HIDDEN_HALF_WIDTH) / outer)
    return nearest
