"""OpenDRIVE road networks, in the plane: reading them, and asking where things are."""

from alks_stack.roads.following import LanePoint
from alks_stack.roads.lanes import LaneSlice, RoadMark
from alks_stack.roads.locating import Place
from alks_stack.roads.network import RoadNetwork
from alks_stack.roads.opendrive import parse_opendrive
from alks_stack.roads.road import Road, RoadObject, Signal

__all__ = [
    "LanePoint",
    "LaneSlice",
    "Place",
    "Road",
    "RoadMark",
    "RoadNetwork",
    "RoadObject",
    "Signal",
    "parse_opendrive",
]
