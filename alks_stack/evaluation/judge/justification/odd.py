"""Where the operational design domain ends, from the map and the true traffic alone."""

from collections.abc import Iterator, Mapping
from itertools import pairwise, takewhile
from math import cos

from alks_stack.core.maps import LanePoint, LaneSlice, RoadNetwork, RoadPosition, parse_opendrive
from alks_stack.core.maps.links import DirectedLane
from alks_stack.core.types.objects import ObjectClass
from alks_stack.evaluation.judge.drive import Drive

_STEP = 10.0  # m
_USABLE_WIDTH = 2.5  # m
_MOTORWAYS = ("motorway", "townExpressway")
_UNSTATED = ("unknown", "")
_DIVIDERS = ("median", "border", "curb", "none", "restricted")
_FOOTWAYS = ("sidewalk", "walking", "biking")
_TRAFFIC_LIGHT = "1000"  # the beginning of each of their types in OpenDRIVE
_UNMAPPED_REACH = 5.25  # m to each side: one more lane
_VERGE = 1.0  # m beyond the carriageway's edge in which a person counts as on it
_ONCOMING_SPEED = 2.0  # m/s


def end_of_domain(drive: Drive, index: int, within: float) -> str:
    """What the map shows, here or at most so far ahead, that the ALKS may not drive through."""
    if not drive.opendrive:
        return ""
    place = drive.views[index].place
    if place is None:
        return "the vehicle is in no lane of the map"
    network, forward = parse_opendrive(drive.opendrive), _forward(drive, index, place)
    onward = network.follow_lane(place.road, place.lane, place.s, forward, _STEP)
    points = list(takewhile(lambda point: point.distance <= within + 2 * _STEP, onward))
    found = (what for pair in pairwise(points) for what in _odd_exits(drive, network, *pair))
    return next(found, "the lane ends" if not points or points[-1].distance < within else "")


def prohibited_road_user(drive: Drive, index: int) -> str:
    """Someone ahead on our carriageway who has no place on a motorway."""
    view = drive.views[index]
    left, right = _UNMAPPED_REACH, -_UNMAPPED_REACH
    if place := view.place:
        lanes = _carriageway(place.road.lanes_at(place.s), place.lane)
        centre = (lanes[0].left + lanes[0].right) / 2
        left = max(lane.left for lane in lanes) - centre
        right = min(lane.right for lane in lanes) - centre
        if not _forward(drive, index, place):
            left, right = -right, -left
    for other in view.neighbours:
        on_foot = other.body.kind in (ObjectClass.PEDESTRIAN, ObjectClass.BICYCLE)
        verge = _VERGE * on_foot
        if other.gap_behind < 0 and right - verge < other.offset < left + verge:
            if on_foot:
                return f"{other.body.name} is on the carriageway"
            if other.speed < -_ONCOMING_SPEED:
                return f"{other.body.name} comes towards us"
    return ""


def _forward(drive: Drive, index: int, place: RoadPosition) -> bool:
    return cos(drive.frames[index].ego.heading - place.heading) >= 0


def _odd_exits(
    drive: Drive, network: RoadNetwork, last: LanePoint, point: LanePoint
) -> Iterator[str]:
    road, limits = last.road, drive.config.monitoring
    lanes = _carriageway(road.lanes_at(last.s), last.lane)
    if lanes[0].type != "driving" or last.width < _USABLE_WIDTH:
        yield "the lane is no regular one"
    if limits.roads != "any":
        if road.type_at(last.s) not in _MOTORWAYS + _UNSTATED * (limits.roads != "motorway"):
            yield "the road is no motorway"
        if any(lane.type in (*_FOOTWAYS, "bidirectional") for lane in lanes):
            yield "the road is open to others"
        driven = (lane for lane in lanes if lane.type not in _FOOTWAYS)
        if any(road.runs_forward(lane.id) != last.forward for lane in driven):
            yield "the road is not divided"
    leg = DirectedLane(road, road.section_index(last.s), last.lane, last.forward)
    if point.road is not road and len({way.road for way in network.links.onward(leg)}) > 1:
        yield "the road splits"
    if any(
        signal.dynamic
        and signal.type.startswith(_TRAFFIC_LIGHT)
        and abs(signal.s - last.s) <= _STEP
        for signal in road.signals
    ):
        yield "traffic lights"
    if not limits.tunnels and any(
        obj.type == "tunnel" and -_STEP <= last.s - obj.s <= obj.length + _STEP
        for obj in road.objects
    ):
        yield "a tunnel"


def _carriageway(lanes: Mapping[int, LaneSlice], own: int) -> list[LaneSlice]:
    """Our lane first, then those that nothing divides from it."""
    found = [lanes[own]]
    for outwards in (
        sorted(i for i in lanes if i > own),
        sorted(i for i in lanes if i < own)[::-1],
    ):
        beside = (lanes[number] for number in outwards if number)
        found += takewhile(lambda lane: lane.type not in _DIVIDERS, beside)
    return found
