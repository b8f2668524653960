"""From x and y to a road, s and t."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product
from math import ceil, cos, hypot, inf, sin
from typing import NamedTuple

from alks_stack.core.maps.road import Road

VERGE = 15.0  # m beside the outermost lane that still count as near a road

_CELL = 40.0  # m
_SEED_SPACING = 8.0  # m
_MAX_REACH = 200.0  # m from the reference line
_END_TOLERANCE = 0.05  # m; maps leave small gaps between roads


class RoadPosition(NamedTuple):
    """A point in a road's coordinates."""

    road: Road
    s: float
    t: float
    lane: int  # 0 when off all lanes
    heading: float  # of the reference line


def place_on(road: Road, x: float, y: float, guess: float) -> RoadPosition | None:
    """Projects a point onto a road. Returns None past the road's ends."""
    s, t, heading = road.line.project(x, y, guess)
    if not -_END_TOLERANCE <= s <= road.length + _END_TOLERANCE:
        return None
    s = 0.0 if s < 0.0 else road.length if s > road.length else s
    return RoadPosition(road, s, t, road.lane_at(s, t), heading)


def match_cost(place: RoadPosition, heading: float | None) -> float:
    """How badly a vehicle fits a place: 0 on a driving lane's centre, going its way."""
    lanes = place.road.lanes_at(place.s)
    if place.lane == 0:
        outside = min(max(place.t - lane.left, lane.right - place.t) for lane in lanes.values())
        return 100.0 + outside if outside <= VERGE else inf
    lane = lanes[place.lane]
    cost = abs(place.t - (lane.left + lane.right) / 2) / (lane.left - lane.right)
    if heading is not None:
        turn = heading - place.heading
        wrong_way = (cos(turn) >= 0) != place.road.runs_forward(place.lane)
        cost += 2 * abs(sin(turn)) + 2 * wrong_way
    return cost + 0.5 * (lane.type != "driving")


class Grid:
    """For each square of the plane, points of the reference lines from which to start a search."""

    def __init__(self, roads: Iterable[Road]) -> None:
        self._cells: defaultdict[tuple[int, int], list[tuple[Road, float, float, float, float]]]
        self._cells = defaultdict(list)
        for road in roads:
            count = ceil(road.length / _SEED_SPACING)
            for s in (road.length * (i + 0.5) / count for i in range(count)):
                x, y, _ = road.pose(s)
                width = max(max(lane.left, -lane.right) for lane in road.lanes_at(s).values())
                reach = min(width + VERGE + _SEED_SPACING, _MAX_REACH)
                for cell in product(_cells_across(x, reach), _cells_across(y, reach)):
                    self._cells[cell].append((road, s, x, y, reach))

    def places(self, x: float, y: float) -> Iterator[RoadPosition]:
        """The point on each road that is near it."""
        nearest: dict[Road, tuple[float, float]] = {}
        for road, s, px, py, reach in self._cells.get((int(x // _CELL), int(y // _CELL)), ()):
            distance = hypot(x - px, y - py)
            if distance < nearest.get(road, (reach,))[0]:
                nearest[road] = distance, s
        for road, (_, s) in nearest.items():
            # A ring's two ends meet, so a point just past one of them may lie on the other.
            place = place_on(road, x, y, s)
            if place is None and road.length > 4 * _SEED_SPACING:
                place = place_on(road, x, y, road.length - s)
            if place:
                yield place


def _cells_across(centre: float, reach: float) -> range:
    return range(int((centre - reach) // _CELL), int((centre + reach) // _CELL) + 1)
