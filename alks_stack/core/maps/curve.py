"""Plane curves by arc length, as chains of pieces whose curvature changes linearly."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import atan2, ceil, cos, hypot, nan, sin
from typing import NamedTuple

from alks_stack.core.geometry.plane import rotate, wrap_angle

Pose = tuple[float, float, float]

_PIECE_LENGTH = 1.0  # m; keeps the error under 0.1 mm down to a radius of 5 m
_MAX_PIECES = 2000
_LANDMARK_SPACING = 2.0  # m
_GAUSS_NODE = 0.5 / 3**0.5


class Cubic(NamedTuple):
    """a + b u + c u² + d u³."""

    a: float = 0.0
    b: float = 0.0
    c: float = 0.0
    d: float = 0.0

    def at(self, u: float) -> float:
        a, b, c, d = self
        return a + u * (b + u * (c + u * d))

    def slope(self, u: float) -> float:
        return self.b + u * (2 * self.c + 3 * u * self.d)

    def bend(self, u: float) -> float:
        return 2 * self.c + 6 * u * self.d

    def starting_at(self, u: float) -> "Cubic":
        return Cubic(self.at(u), self.slope(u), self.bend(u) / 2, self.d)

    def plus(self, other: "Cubic", factor: float) -> "Cubic":
        return Cubic(*(own + factor * added for own, added in zip(self, other, strict=True)))


class Piece(NamedTuple):
    """A line or an arc of any length, or a short clothoid."""

    s: float
    x: float
    y: float
    heading: float
    curvature: float = 0.0
    sharpness: float = 0.0  # 1/m², the change of curvature

    def pose(self, s: float) -> Pose:
        start, x, y, heading, curvature, sharpness = self
        ds = s - start
        if not curvature and not sharpness:
            return x + ds * cos(heading), y + ds * sin(heading), heading
        half_turn = ds * (curvature + sharpness * ds / 2) / 2
        chord = ds * sin(half_turn) / half_turn if half_turn else ds
        direction = heading + ds * (curvature / 2 + sharpness * ds / 6)
        return x + chord * cos(direction), y + chord * sin(direction), heading + 2 * half_turn


def clothoid(s: float, start: Pose, length: float, first: float, last: float) -> list[Piece]:
    """The pieces of a clothoid whose curvature goes from `first` to `last`."""
    if first == last or length == 0:
        return [Piece(s, *start, first)]
    count, sharpness = _piece_count(length), (last - first) / length
    pieces = [Piece(s, *start, first, sharpness)]
    for i in range(1, count):
        ds = length * i / count
        pieces.append(Piece(s + ds, *pieces[-1].pose(s + ds), first + sharpness * ds, sharpness))
    return pieces


def cubic_curve(
    s: float, start: Pose, length: float, u: Cubic, v: Cubic, p_end: float
) -> list[Piece]:
    """The curve (u(p), v(p)) in the frame of `start`, with s in proportion to its arc length."""
    count = _piece_count(length)
    knots = [p_end * i / count for i in range(count + 1)]
    arcs = [0.0]
    for p, q in pairwise(knots):
        arcs.append(arcs[-1] + _arc_length(u, v, p, q))
    scale = length / arcs[-1] if arcs[-1] else 0.0
    x, y, start_heading = start
    pieces = []
    for (p, q), (arc, next_arc) in zip(pairwise(knots), pairwise(arcs), strict=True):
        ds = (next_arc - arc) * scale
        if ds > 0:
            (heading, first), (next_heading, last) = _direction(u, v, p, q), _direction(u, v, q, p)
            dx, dy = rotate(u.at(p), v.at(p), start_heading)
            pose = x + dx, y + dy, start_heading + heading
            curvature = wrap_angle(next_heading - heading) / ds - (last - first) / 2
            pieces.append(Piece(s + arc * scale, *pose, curvature, (last - first) / ds))
    return pieces


def reach_of_graph(v: Cubic, length: float) -> float:
    """The u at which the graph of v(u) has this arc length."""
    count, u = _piece_count(length), 0.0
    ds = length / count
    for _ in range(count):
        guess = ds / hypot(1.0, v.slope(u))
        u += guess * ds / _arc_length(Cubic(b=1.0), v, u, u + guess)
    return u


def _piece_count(length: float) -> int:
    return min(max(ceil(length / _PIECE_LENGTH), 4), _MAX_PIECES)


def _arc_length(u: Cubic, v: Cubic, p: float, q: float) -> float:
    nodes = ((p + q) / 2 + side * (q - p) for side in (-_GAUSS_NODE, _GAUSS_NODE))
    return sum(hypot(u.slope(node), v.slope(node)) for node in nodes) * (q - p) / 2


def _direction(u: Cubic, v: Cubic, p: float, neighbour: float) -> tuple[float, float]:
    """Heading and curvature. Where the curve's point is at rest, those of the chord."""
    du, dv = u.slope(p), v.slope(p)
    speed = hypot(du, dv)
    if speed < 1e-9:
        low, high = sorted((p, neighbour))
        return atan2(v.at(high) - v.at(low), u.at(high) - u.at(low)), 0.0
    return atan2(dv, du), (du * v.bend(p) - dv * u.bend(p)) / speed**3


class Curve:
    """Pieces end to end, from s = 0. Beyond its ends it goes straight on."""

    __slots__ = ("_landmarks", "_last_foot", "_pieces", "_starts", "length")

    def __init__(self, pieces: Sequence[Piece], length: float) -> None:
        self.length = length
        self._landmarks: list[Pose] | None = None
        self._last_foot = (nan, nan, nan)
        inside = [pieces[0], *(piece for piece in pieces[1:] if piece.s < length)]
        before, after = Piece(0.0, *inside[0].pose(0.0)), Piece(length, *inside[-1].pose(length))
        self._pieces = (before, *inside, after)
        self._starts = (0.0, *(piece.s for piece in inside[1:]), length + 1e-9)

    def piece(self, s: float) -> Piece:
        return self._pieces[bisect_right(self._starts, s)]

    def pose(self, s: float, t: float = 0.0) -> Pose:
        """The x, y and heading at s, offset by `t` to the left of the curve."""
        x, y, heading = self._pieces[bisect_right(self._starts, s)].pose(s)
        return (x - t * sin(heading), y + t * cos(heading), heading) if t else (x, y, heading)

    def curvature(self, s: float) -> float:
        piece = self._pieces[bisect_right(self._starts, s)]
        return piece.curvature + piece.sharpness * (s - piece.s)

    def heading(self, s: float) -> float:
        _x, _y, heading = self.pose(s)
        return heading

    def position(self, s: float) -> tuple[float, float]:
        x, y, _heading = self.pose(s)
        return x, y

    def station(self, x: float, y: float, guess: float) -> float:
        """The s of the foot of a point, searched from `guess`."""
        s, _t, _heading = self.project(x, y, guess)
        return s

    def project(self, x: float, y: float, s: float) -> tuple[float, float, float]:
        """The s, t and heading of the foot of a point, by Newton's method from the guess `s`."""
        for _ in range(12):
            piece = self._pieces[bisect_right(self._starts, s)]
            px, py, heading = piece.pose(s)
            c, n = cos(heading), sin(heading)
            along, t = c * (x - px) + n * (y - py), c * (y - py) - n * (x - px)
            curvature = piece.curvature + piece.sharpness * (s - piece.s)
            stretch = 1.0 - curvature * t
            step = along / (stretch if stretch > 0.2 else 0.2)
            s += step
            if -0.01 < step < 0.01:
                break
            if not (curvature or piece.sharpness) and piece is self.piece(s):
                break
        else:
            # Outside a corner no foot exists; the offset must still tell how far away the point is.
            t = hypot(along, t) if t > 0 else -hypot(along, t)
        return s, t, heading + curvature * step

    def nearest(self, x: float, y: float) -> float:
        """The s of the foot of a point, with no guess to start from."""
        if self._landmarks is None:
            count = min(ceil(self.length / _LANDMARK_SPACING), _MAX_PIECES) or 1
            stations = (self.length * i / count for i in range(count + 1))
            self._landmarks = [(s, *self.position(s)) for s in stations]
        if (x, y) != self._last_foot[:2]:
            guess = min(self._landmarks, key=lambda mark: hypot(x - mark[1], y - mark[2]))[0]
            self._last_foot = x, y, self.station(x, y, guess)
        return self._last_foot[2]
