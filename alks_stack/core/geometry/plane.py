"""Plane geometry on plain floats, which beat arrays at these sizes."""

from math import cos, hypot, pi, sin
from typing import Protocol

Point = tuple[float, float]

_TOUCHING = 1e-4  # m; less is a rounding error, and the files would show it as 0


class Box(Protocol):
    """A rectangle by its centre: a detection, a track or a body."""

    @property
    def x(self) -> float: ...
    @property
    def y(self) -> float: ...
    @property
    def heading(self) -> float: ...
    @property
    def length(self) -> float: ...
    @property
    def width(self) -> float: ...


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def wrap_angle(angle: float) -> float:
    """The same direction, from -pi up to pi."""
    return (angle + pi) % (2 * pi) - pi


def rotate(x: float, y: float, angle: float) -> Point:
    c, s = cos(angle), sin(angle)
    return c * x - s * y, s * x + c * y


def longitudinal_part(x: float, y: float, heading: float) -> float:
    """A vector's component along a heading."""
    return cos(heading) * x + sin(heading) * y


def lateral_part(x: float, y: float, heading: float) -> float:
    """A vector's component to the left of a heading."""
    return cos(heading) * y - sin(heading) * x


def advance(
    x: float, y: float, heading: float, distance: float, turn: float
) -> tuple[float, float, float]:
    """The pose after `distance` along an arc that turns by `turn`."""
    half = turn / 2
    chord = distance * sin(half) / half if abs(half) > 1e-9 else distance
    return x + chord * cos(heading + half), y + chord * sin(heading + half), heading + turn


def half_extents(length: float, width: float, angle: float) -> Point:
    """How far a box that is turned by `angle` reaches from its centre, along and across."""
    c, s = abs(cos(angle)), abs(sin(angle))
    return (length * c + width * s) / 2, (length * s + width * c) / 2


def corners(box: Box) -> tuple[Point, Point, Point, Point]:
    """A box's corners: front left, rear left, rear right, front right."""
    c, s = cos(box.heading) / 2, sin(box.heading) / 2
    lx, ly, wx, wy = box.length * c, box.length * s, -box.width * s, box.width * c
    x, y = box.x, box.y
    return (
        (x + lx + wx, y + ly + wy),
        (x - lx + wx, y - ly + wy),
        (x - lx - wx, y - ly - wy),
        (x + lx - wx, y + ly - wy),
    )


def overlap(a: Box, b: Box) -> bool:
    """Whether two boxes touch, by the separating axis theorem."""
    for own, other in ((a, b), (b, a)):
        along, across = rotate(other.x - own.x, other.y - own.y, -own.heading)
        reach_x, reach_y = half_extents(other.length, other.width, other.heading - own.heading)
        if abs(along) > own.length / 2 + reach_x or abs(across) > own.width / 2 + reach_y:
            return False
    return True


def clearance(a: Box, b: Box) -> float:
    """The least distance between two boxes; 0 if they touch."""
    if overlap(a, b):
        return 0.0
    distance = min(_nearest_corner(a, b), _nearest_corner(b, a))
    return 0.0 if distance < _TOUCHING else distance


def _nearest_corner(box: Box, other: Box) -> float:
    c, s = cos(box.heading), sin(box.heading)
    return min(
        hypot(
            max(abs(c * (x - box.x) + s * (y - box.y)) - box.length / 2, 0.0),
            max(abs(c * (y - box.y) - s * (x - box.x)) - box.width / 2, 0.0),
        )
        for x, y in corners(other)
    )
