"""Refuses maps with obstacles or slippery lanes, which the simulator would ignore."""

from alks_stack.core.maps import Road, parse_opendrive
from alks_stack.core.parsing.xml import parse_xml
from alks_stack.core.parsing.xml_reader import Reader
from alks_stack.core.types.truth import PASSABLE_HEIGHT

_DRY_FRICTION = 0.8
_OVERHEAD = 2.0  # m
_SWEPT_HALF_WIDTH = (
    2.0  # m from the centre line; the lanes of a proving ground are wide enough for lamp posts
)
_PASSABLE = ("gantry", "patch", "roadMark", "roadSurface", "crosswalk", "parkingSpace", "wind")


def refuse_unsimulated(opendrive: str, source: str) -> None:
    roads = parse_opendrive(opendrive, source).roads
    if "<object" not in opendrive and "<material" not in opendrive:
        return
    for node in Reader(parse_xml(opendrive, source)).children("road"):
        for obj in node.nested("objects", "object"):
            _refuse_obstacle(obj, roads[node.text("id")])
        for section in node.nested("lanes", "laneSection"):
            for lane in (*section.nested("left", "lane"), *section.nested("right", "lane")):
                _refuse_slippery(lane)


def _refuse_obstacle(node: Reader, road: Road) -> None:
    if node.text("type", "none") in _PASSABLE or node.children("repeat"):
        return
    s, t, bottom = node.number("s"), node.number("t", 0.0), node.number("zOffset", 0.0)
    lane = road.lanes_at(s).get(road.lane_at(s, t))
    solid = bottom < _OVERHEAD and min(bottom, 0.0) + node.number("height", 0.0) > PASSABLE_HEIGHT
    if (
        solid
        and lane
        and lane.type == "driving"
        and abs(t - road.lane_centre(s, lane.id)) < _SWEPT_HALF_WIDTH
    ):
        remedy = "make it a <MiscObject> of the scenario"
        raise node.error(f"nothing would see or hit this <object> in lane {lane.id}; {remedy}.")


def _refuse_slippery(lane: Reader) -> None:
    for material in lane.children("material"):
        if lane.text("type", "") == "driving" and material.number("friction", 1.0) < _DRY_FRICTION:
            raise material.error("a map cannot change friction; set simulation.friction.")
