"""Distances between entities and positions, in each of the standard's senses."""

from math import copysign, hypot
from typing import NamedTuple

from alks_stack.core.geometry.plane import clearance, half_extents, rotate
from alks_stack.core.parsing.xml_reader import Reader
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.truth import Body
from alks_stack.simulation.openscenario.actor import Actor, Location

AXES = ("longitudinal", "lateral")

_KINDS = (*AXES, "euclidianDistance", "cartesianDistance")
_SYSTEMS = ("entity", "road", "lane")


class Separation(NamedTuple):
    """Where a target is, seen from an actor."""

    offset: float  # ahead or to the left, between reference points or else between box centres
    reach: float  # how much of that the two boxes take up
    heading: float  # of the longitudinal axis at the target

    @property
    def distance(self) -> float:
        return max(abs(self.offset) - self.reach, 0.0)


class DistanceMetric(NamedTuple):
    """How a distance is measured: its type, its coordinate system, and whether between boxes."""

    kind: str
    system: str
    freespace: bool

    def measure(self, actor: Actor, target: Actor | Location) -> Separation:
        own, other = self._shape(actor), self._shape(target)
        ahead, left = rotate(other.x - own.x, other.y - own.y, -actor.heading)
        if self.kind not in AXES:
            distance = clearance(own, other) if self.freespace else hypot(ahead, left)
            return Separation(copysign(distance, ahead), 0.0, actor.heading)
        here = there = actor.heading
        if self.system != "entity" and (track := actor.true_lane()):
            place = target.place() if isinstance(target, Actor) else target.place
            place = place or actor.network.locate(target.x, target.y)
            ahead, left, there = track.relative_pose(
                target.x, target.y, place, along_lane=self.system == "lane"
            )
            _x, _y, here = track.pose()
            near = rotate(own.x - actor.x, own.y - actor.y, -here)
            far = rotate(other.x - target.x, other.y - target.y, -there)
            ahead, left = ahead + far[0] - near[0], left + far[1] - near[1]
        axis = self.kind == "lateral"
        reach = half_extents(own.length, own.width, own.heading - here)[axis]
        reach += half_extents(other.length, other.width, other.heading - there)[axis]
        return Separation(left if axis else ahead, reach, there)

    def _shape(self, of: Actor | Location) -> Body:
        x, y, heading = of.pose()
        if self.freespace and isinstance(of, Actor):
            return of.body()
        return Body("", ObjectClass.UNKNOWN, x, y, heading, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


def read_distance_metric(node: Reader, kind: str | None = None) -> DistanceMetric:
    """Reads how a condition measures a distance.

    `alongRoute` is version 1.0's way of asking for the distance along the road.
    """
    along_route = kind is None and node.flag("alongRoute", False)
    usual = ("longitudinal", "road") if along_route else ("euclidianDistance", "entity")
    return DistanceMetric(
        kind or node.word("relativeDistanceType", _KINDS, usual[0]),
        node.word("coordinateSystem", _SYSTEMS, usual[1]),
        node.flag("freespace"),
    )
