"""The map near a route, as short pieces of surface and marking for the replay to draw."""

from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise, product
from math import ceil
from typing import Any

from alks_stack.core.geometry.plane import Point
from alks_stack.core.maps import LaneSlice, Road, parse_opendrive

_PIECE = 48.0  # m; a whole number of the page's dashes, so that they run on evenly
_CELL = 200.0  # m; pieces in or next to a cell of the route are kept
_INSET = 1e-6  # m, to stay in one lane section
_UNPAINTED = ("none", "grass", "curb", "edge")
_SURFACES = {"driving": "driving", "stop": "shoulder", "shoulder": "shoulder"} | dict.fromkeys(
    ("entry", "exit", "onRamp", "offRamp", "connectingRamp", "bidirectional"), "driving"
)


def road_shapes(opendrive: str, route: Iterable[Point]) -> list[dict[str, Any]]:
    """The pieces of road near a route, for the replay to draw.

    Each piece has an origin in metres, and lists of x and y in turn, in cm from there.
    """
    if not opendrive:
        return []
    visited = {(x // _CELL, y // _CELL) for x, y in route}
    near = {(i + di, j + dj) for i, j in visited for di, dj in product((-1, 0, 1), repeat=2)}
    shapes = []
    for road in parse_opendrive(opendrive).roads.values():
        cuts = {n * _PIECE for n in range(ceil(road.length / _PIECE))}
        cuts |= {section.end for section in road.sections[:-1]} | {road.length}
        for start, end in pairwise(sorted(cuts)):
            x, y, _ = road.pose(start)
            if (x // _CELL, y // _CELL) in near and end - start > 2 * _INSET:
                shapes.append(_piece(road, start + _INSET, end - _INSET))
    return shapes


def _piece(road: Road, start: float, end: float) -> dict[str, Any]:
    x, y = (round(value) for value in road.line.position(start))
    stations = _stations(road, start, end)
    slices = [road.lanes_at(s) for s in stations]

    def edge(lane: int, side: str) -> list[tuple[int, int]]:
        offsets = (getattr(lanes[lane], side) for lanes in slices)
        poses = map(road.pose, stations, offsets)
        return [(round(100 * (px - x)), round(100 * (py - y))) for px, py, _ in poses]

    lanes = sorted(road.lanes_at((start + end) / 2).values(), key=lambda lane: -lane.id)
    surfaces = []
    for kind, group in groupby(lanes, lambda lane: _SURFACES.get(lane.type, "other")):
        alike = [lane.id for lane in group]
        surfaces.append((kind, _flat(edge(alike[0], "left") + edge(alike[-1], "right")[::-1])))
    markings = [
        (kind, width, _flat(edge(lane, side))) for lane, side, kind, width in _markings(lanes)
    ]
    return {"x": x, "y": y, "surfaces": surfaces, "markings": markings}


def _stations(road: Road, start: float, end: float) -> list[float]:
    """Values of s so close together that the chords stay within about 3 cm of the lines."""
    probes = [start + (end - start) * n / 4 for n in range(5)]
    bend = max(abs(road.curvature(s)) for s in probes)
    if any(road.lanes_at(s) != road.lanes_at(start) for s in probes):
        bend = max(bend, 0.01)
    count = min(max(ceil((end - start) * (bend / 0.24) ** 0.5), 1), 48)
    return [start + (end - start) * n / count for n in range(count + 1)]


def _markings(lanes: list[LaneSlice]) -> Iterator[tuple[int, str, str, float]]:
    """The markings of these lanes, from left to right. A shared line is given once."""
    edges = [(lane.id, "left", lane.left_mark) for lane in lanes]
    edges += [(lane.id, "right", lane.right_mark) for lane in lanes[-1:]]
    for lane, side, mark in edges:
        if mark.type not in _UNPAINTED:
            yield lane, side, "solid" if "solid" in mark.type else "broken", mark.width


def _flat(points: list[tuple[int, int]]) -> list[int]:
    return [value for point in points for value in point]
