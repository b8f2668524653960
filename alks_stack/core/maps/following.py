"""Samples along a lane's centre line, from road to road."""

from collections.abc import Iterator
from math import hypot, pi, sin
from typing import NamedTuple

from alks_stack.core.geometry.plane import wrap_angle
from alks_stack.core.maps.links import DirectedLane, LaneGraph
from alks_stack.core.maps.road import Road

_MAX_STRIDE = 10.0  # m; short enough to measure as one arc
_MAX_LANES_PER_STEP = 1000  # ends a loop of roads that have next to no length


class LanePoint(NamedTuple):
    """A point of a lane's centre. Heading and curvature are those of the direction of travel."""

    distance: float  # along the centre line from the first point
    x: float
    y: float
    heading: float
    curvature: float
    width: float
    road: Road
    lane: int
    s: float
    forward: bool


def follow(links: LaneGraph, directed: DirectedLane, s: float, step: float) -> Iterator[LanePoint]:
    point = last_yielded = _point(directed, s, None)
    yield point
    remaining, end, lane_count = step, directed.exit, 0
    while lane_count < _MAX_LANES_PER_STEP:
        room = end - s if directed.forward else s - end
        if room > 0:
            stride = min(remaining, room, _MAX_STRIDE)
            s = end if stride == room else s + stride if directed.forward else s - stride
            point, remaining = _point(directed, s, point), remaining - stride
            if remaining < 1e-6:
                yield point
                last_yielded, remaining, lane_count = point, step, 0
        elif onward := links.straightest(directed):
            directed, s, end, lane_count = onward, onward.entry, onward.exit, lane_count + 1
            point = _point(directed, s, point)
        else:
            break
    if point.distance > last_yielded.distance + 1e-3:
        yield point


def _point(directed: DirectedLane, s: float, last: LanePoint | None) -> LanePoint:
    road, _, lane, forward = directed
    x, y, heading, curvature, width = road.lane_pose(s, lane)
    if not forward:
        heading, curvature = heading + pi, -curvature
    distance = 0.0
    if last is not None:
        half_turn = wrap_angle(heading - last.heading) / 2
        chord = hypot(x - last.x, y - last.y)
        distance = last.distance + (chord * half_turn / sin(half_turn) if half_turn else chord)
    return LanePoint(distance, x, y, heading, curvature, width, road, lane, s, forward)
