"""How much of a lane the sensors really see, given what stands in the way."""

from collections.abc import Iterable
from math import inf

from alks_stack.core.lane_frame import LaneObject

_LOW_OBJECT = 1.0  # m; the sensors see a vehicle over anything lower
_HIDDEN_HALF_WIDTH = 0.4  # m; a lane counts as hidden where a motorcycle in its middle would be


def visible_length(
    objects: Iterable[LaneObject], origin: tuple[float, float], lane_offset: float, direction: float
) -> float:
    """How far from `origin` (s, d) a lane is in view, ahead (+1) or behind (-1); inf if wholly.

    Works in lane coordinates, as if the road were straight.
    """
    nearest = inf
    across = lane_offset - origin[1]
    for thing in objects:
        start = direction * (thing.s - origin[0]) - thing.half_length
        end = start + 2 * thing.half_length
        if end <= 0 or thing.track.height < _LOW_OBJECT:
            continue
        side = 1.0 if across >= 0 else -1.0
        inner = side * (thing.d - origin[1]) - thing.half_width
        outer = inner + 2 * thing.half_width
        if inner - _HIDDEN_HALF_WIDTH < abs(across) < outer + _HIDDEN_HALF_WIDTH:
            nearest = min(nearest, max(start, 0.0))
        elif inner < abs(across) and outer > 0 and start > 0:
            # Its shadow begins where the ray past its outer near corner crosses the lane.
            nearest = min(nearest, start * (abs(across) + _HIDDEN_HALF_WIDTH) / outer)
    return nearest
