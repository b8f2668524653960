"""The lanes around the vehicle, from an OpenDRIVE map and the pose."""

from collections import deque
from collections.abc import Iterator, Mapping
from itertools import islice, takewhile
from math import cos, inf, pi, sin
from typing import Any, NamedTuple

from alks_stack.core.geometry.plane import wrap_angle
from alks_stack.core.maps import LanePoint, LaneSlice, RoadNetwork, RoadPosition, parse_opendrive
from alks_stack.core.types.road import Lane, LaneKind, Lanes, Marking, RoadType

_SPACING = 4.0  # m
_BEHIND = 100.0  # m
_AHEAD = 260.0  # m; a gentle stop from 130 km/h with room to spare
_REFRESH = 12.0  # m of travel
_UNMARKED_GAP = 50.0  # m, as at the mouth of a junction
_USABLE_WIDTH = 2.2  # m
_RAMPS = {"entry", "exit", "onRamp", "offRamp", "connectingRamp", "mwyEntry", "mwyExit", "slipLane"}
_KINDS = {
    "driving": LaneKind.DRIVING,
    "bidirectional": LaneKind.ONCOMING,
    "stop": LaneKind.SHOULDER,
    "shoulder": LaneKind.SHOULDER,
    "sidewalk": LaneKind.FOOTWAY,
    "walking": LaneKind.FOOTWAY,
    "biking": LaneKind.FOOTWAY,
    **dict.fromkeys(_RAMPS, LaneKind.RAMP),
}


class _Sample(NamedTuple):
    s: float
    x: float
    y: float
    heading: float
    curvature: float
    width: float
    speed_limit: float
    point: LanePoint
    usable: frozenset[tuple[int, LaneKind]]  # the lanes beside it, by position


class MapLanes:
    """A sliding window of lane samples from the map. Most cycles cost one comparison."""

    def __init__(self) -> None:
        self._samples: deque[_Sample] = deque()
        self._upcoming: Iterator[LanePoint] = iter(())
        self._lanes = Lanes()
        self._place: RoadPosition | None = None
        self._anchor: _Sample | None = None
        self._opendrive = ""

    def around(self, opendrive: str, x: float, y: float, heading: float) -> Lanes:
        """The lanes for a vehicle whose centre is at this pose; empty when off the map."""
        if opendrive is not self._opendrive:
            self._opendrive, self._place, self._anchor = opendrive, None, None
            self._samples.clear()
        if self._anchor is None or not _is_near(self._anchor, x, y, heading, _REFRESH):
            self._refresh(parse_opendrive(opendrive), x, y, heading)
        return self._lanes

    def _refresh(self, network: RoadNetwork, x: float, y: float, heading: float) -> None:
        samples = self._samples
        near = (p for p in islice(samples, 40) if _is_near(p, x, y, heading, _SPACING))
        self._anchor = next(near, None) or self._reinitialize(network, x, y, heading)
        if self._anchor is None:
            self._lanes = Lanes()
            return
        while samples[0].s < self._anchor.s - _BEHIND:
            samples.popleft()
        while samples[-1].s < self._anchor.s + _AHEAD and (point := next(self._upcoming, None)):
            if point.distance > samples[-1].s + 1e-3:
                samples.append(_sample(point, samples[-1].heading))
        here = self._anchor.point
        start = self._anchor.s
        soon = (p.point for p in samples if start <= p.s <= start + _UNMARKED_GAP)
        columns: list[Any] = list(islice(zip(*samples, strict=True), 7))
        self._lanes = Lanes(*columns)._replace(
            cross_section=self._cross_section(self._anchor),
            confidence=float(any(map(_is_marked, soon))),
            road_type=_road_type(here.road.type_at(here.s)),
        )

    def _reinitialize(
        self, network: RoadNetwork, x: float, y: float, heading: float
    ) -> _Sample | None:
        self._samples.clear()
        place = self._place = network.locate(x, y, heading, self._place)
        if place is None or place.lane == 0:
            return None
        forward = cos(heading - place.heading) >= 0
        self._upcoming = network.follow_lane(place.road, place.lane, place.s, forward, _SPACING)
        first = next(self._upcoming, None)
        if first is None:
            return None
        anchor = _sample(first, heading)
        self._samples.append(anchor)
        back = network.follow_lane(place.road, place.lane, place.s, not forward, _SPACING)
        for point in takewhile(lambda p: p.distance <= _BEHIND, back):
            if -point.distance < self._samples[0].s - 1e-3:
                self._samples.appendleft(_sample(_reversed(point), self._samples[0].heading))
        return anchor

    def _cross_section(self, anchor: _Sample) -> tuple[Lane, ...]:
        point = anchor.point
        slices = point.road.lanes_at(point.s)
        centre = (slices[point.lane].left + slices[point.lane].right) / 2
        ahead = [sample for sample in self._samples if sample.s >= anchor.s]
        end_of_map = ahead[-1].s if ahead[-1].s < anchor.s + _AHEAD else inf
        uniform = all(sample.usable == anchor.usable for sample in ahead)
        lanes = []
        for position, kind, lane in _positions(point, slices):
            key = (position, kind)
            scanned = ahead[:1] if uniform else ahead
            end = next((max(p.s - _SPACING, anchor.s) for p in scanned if key not in p.usable), inf)
            left, right = lane.left - centre, lane.right - centre
            marks = _marking(lane.left_mark.type), _marking(lane.right_mark.type)
            if not point.forward:
                left, right, marks = -right, -left, (marks[1], marks[0])
            lanes.append(Lane(position, kind, left, right, *marks, min(end, end_of_map)))
        return tuple(lanes)


def _is_near(sample: _Sample, x: float, y: float, heading: float, reach: float) -> bool:
    """Whether a pose is in the sample's lane and direction, and within `reach` along it."""
    c, s, dx, dy = cos(sample.heading), sin(sample.heading), x - sample.x, y - sample.y
    along = c * dx + s * dy
    across = c * dy - s * dx - sample.curvature * along * along / 2
    aligned = cos(heading - sample.heading) > 0
    return aligned and abs(along) <= reach and abs(across) <= sample.width / 2


def _is_marked(point: LanePoint) -> bool:
    own = point.road.lanes_at(point.s)[point.lane]
    return own.left_mark.type != "none" or own.right_mark.type != "none"


def _reversed(point: LanePoint) -> LanePoint:
    return point._replace(
        distance=-point.distance,
        heading=point.heading + pi,
        curvature=-point.curvature,
        forward=not point.forward,
    )


def _sample(point: LanePoint, nearby_heading: float) -> _Sample:
    return _Sample(
        point.distance,
        point.x,
        point.y,
        nearby_heading + wrap_angle(point.heading - nearby_heading),
        point.curvature,
        point.width,
        point.road.speed_limit(point.s, point.lane),
        point,
        _usable(point),
    )


def _usable(point: LanePoint) -> frozenset[tuple[int, LaneKind]]:
    return frozenset(
        (position, kind)
        for position, kind, lane in _positions(point, point.road.lanes_at(point.s))
        if lane.left - lane.right >= _USABLE_WIDTH
    )


def _positions(
    point: LanePoint, slices: Mapping[int, LaneSlice]
) -> list[tuple[int, LaneKind, LaneSlice]]:
    """Each lane with its position from ours and its kind, from right to left."""
    ids = sorted((i for i in slices if i != 0), reverse=not point.forward)
    own = ids.index(point.lane)
    return [(n - own, _kind(point, slices[i]), slices[i]) for n, i in enumerate(ids)]


def _kind(point: LanePoint, lane: LaneSlice) -> LaneKind:
    kind = _KINDS.get(lane.type, LaneKind.OTHER)
    opposed = point.road.runs_forward(lane.id) != point.forward
    return LaneKind.ONCOMING if opposed and kind <= LaneKind.RAMP else kind


def _marking(mark: str) -> Marking:
    if mark in ("broken", "broken broken", "botts dots"):
        return Marking.BROKEN
    return Marking.NONE if mark == "none" else Marking.SOLID


def _road_type(name: str) -> RoadType:
    if name in ("", "unknown"):
        return RoadType.UNKNOWN
    return RoadType.MOTORWAY if name in ("motorway", "townExpressway") else RoadType.OTHER
