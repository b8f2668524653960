"""What the bird's-eye replay shows, in bounded memory and in a compact form for the page."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import hypot, inf, isfinite
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from alks_stack.core import topics
from alks_stack.core.geometry.frenet import FrenetFrame
from alks_stack.core.geometry.plane import Box, Point, rotate
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.road import Marking
from alks_stack.core.types.truth import Body
from alks_stack.core.types.world import Track, WorldModel
from alks_stack.evaluation.judge.drive import Frame
from alks_stack.evaluation.reports.road import road_shapes

T = TypeVar("T")

_SCENE_PERIOD = 0.1  # s; the page interpolates
_MAX_BOXES = 60_000
_SCENE_WEIGHT = 15  # what a scene costs besides its boxes, counted in boxes
_MAX_RANGE = 250.0  # m
_LANE_STATIONS = (-5.0, 5.0, 15.0, 25.0, 35.0, 45.0)  # m from the rear axle

_MAX_POINTS = 600_000
_POINTS_PER_CLOUD = 8000
_CLOUD_WEIGHT = 200
_MAX_POINT_RANGE = 100.0  # m
_POINT_CELL = 0.2  # m


@dataclass(frozen=True)
class _Entry(Generic[T]):
    time: float
    weight: int
    item: T


class Decimator(Generic[T]):
    """Keeps evenly spaced items. When the budget is spent, every other one is dropped."""

    def __init__(self, period: float, budget: int) -> None:
        self.entries: list[_Entry[T]] = []
        self._period, self._budget, self._spent, self._due = period, budget, 0, -inf

    def wants(self, time: float) -> bool:
        return time >= self._due

    def add(self, time: float, weight: int, item: T) -> None:
        self.entries.append(_Entry(time, weight, item))
        self._spent += weight
        if self._spent > self._budget and len(self.entries) > 1:
            spacing = (time - self.entries[0].time) / (len(self.entries) - 1)
            self.entries, self._period = self.entries[::2], 2 * spacing
            self._spent = sum(entry.weight for entry in self.entries)
        self._due = self.entries[-1].time + self._period * 0.9


class Caption(NamedTuple):
    """What the view says of one frame."""

    text: str
    target: str  # the name of the object that is being braked for


class _Scene(NamedTuple):
    ego: Body
    bodies: list[Body]
    tracks: list[Track]
    lines: list[tuple[str, list[int]]]  # a style, and x and y in turn: dm in the ego's axes
    caption: Caption


class Scenes:
    """Collects the frames and point clouds of the bird's-eye view."""

    def __init__(self, *, mapped: bool, truth: bool) -> None:
        """Without a map the perceived lanes are drawn; without truth, only the tracks."""
        self._mapped, self._truth = mapped, truth
        self._scenes = Decimator[_Scene](_SCENE_PERIOD, _MAX_BOXES)
        self._clouds: dict[str, Decimator[dict[str, Any]]] = {}
        self._last: tuple[Frame, Caption] | None = None

    def add(self, frame: Frame, caption: Caption) -> None:
        if isfinite(frame.ego.x + frame.ego.y + frame.ego.heading):
            self._last = frame, caption
            if self._scenes.wants(frame.t):
                self._keep(frame, caption)

    def wants_cloud(self, sensor: str, time: float) -> bool:
        return sensor not in self._clouds or self._clouds[sensor].wants(time)

    def add_cloud(
        self, sensor: str, time: float, pose: tuple[float, float, float], xyz: NDArray[np.float64]
    ) -> None:
        """Adds a cloud: a row per point in base_link, with the pose of base_link in odom."""
        points = _highest_per_cell(xyz)
        data = b64encode(np.round(points * 100).astype("<i2").tobytes()).decode()
        cloud = {"t": round(time, 3), "pose": [round(value, 4) for value in pose], "cm": data}
        kept = self._clouds.setdefault(sensor, Decimator(0.0, _MAX_POINTS))
        kept.add(time, len(points) * len(self._clouds) + _CLOUD_WEIGHT, cloud)

    def data(self, opendrive: str) -> dict[str, Any]:
        """What replay.js reads. Each list of whole numbers holds differences."""
        if self._last and self._scenes.entries[-1].time < self._last[0].t:
            self._keep(*self._last)
        scenes = [entry.item for entry in self._scenes.entries]
        captions = {text: n for n, text in enumerate(dict.fromkeys(s.caption for s in scenes))}
        return {
            "ms": _differences((entry.time for entry in self._scenes.entries), 1000),
            "ego": _object_history("Ego", ObjectClass.CAR, 0, [scene.ego for scene in scenes]),
            "bodies": list(_object_histories([[(b.name, b) for b in s.bodies] for s in scenes])),
            "tracks": list(
                _object_histories([[(f"track {t.id}", t) for t in s.tracks] for s in scenes])
            ),
            "lines": [scene.lines for scene in scenes] if any(s.lines for s in scenes) else [],
            "captions": list(captions),
            "caption": _differences((captions[scene.caption] for scene in scenes), 1),
            "clouds": [[entry.item for entry in kept.entries] for kept in self._clouds.values()],
            "road": road_shapes(opendrive, [(scene.ego.x, scene.ego.y) for scene in scenes]),
        }

    def _keep(self, frame: Frame, caption: Caption) -> None:
        ego, world = frame.ego, frame.get(topics.WORLD)
        bodies = [body for body in frame.others if self._truth and _near(ego, body)]
        tracks = [track for track in world.tracks if _near(ego, track)] if world else []
        lines = list(_lane_edges(world)) if world and not self._mapped else []
        if (path := frame.get(topics.PATH)) and not self._truth:
            every = max(len(path.x) // 8, 1)
            lines.append(("path", list(zip(path.x[::every], path.y[::every], strict=True))))
        placed = [(style, _in_ego_axes(ego, points)) for style, points in lines]
        scene = _Scene(ego, bodies, tracks, placed, caption)
        self._scenes.add(frame.t, _SCENE_WEIGHT + len(bodies + tracks) + 2 * len(lines), scene)


def _near(ego: Body, box: Box) -> bool:
    drawable = isfinite(box.heading + box.length + box.width)
    return drawable and hypot(box.x - ego.x, box.y - ego.y) < _MAX_RANGE


def _lane_edges(world: WorldModel) -> Iterator[tuple[str, list[Point]]]:
    frame = FrenetFrame(world.lanes, world.ego)
    if not frame.measured:
        return
    s, *_ = frame.project(world.ego.x, world.ego.y)
    edges: dict[float, Marking] = {}
    for lane in world.lanes.cross_section:
        edges |= {round(lane.left, 1): lane.left_marking, round(lane.right, 1): lane.right_marking}
    for offset, marking in edges.items():
        if marking is not Marking.NONE:
            poses = (frame.pose_at(s + ahead, offset) for ahead in _LANE_STATIONS)
            yield marking.name.lower(), [(x, y) for x, y, _heading in poses]


def _in_ego_axes(ego: Body, points: list[Point]) -> list[int]:
    turned = (rotate(x - ego.x, y - ego.y, -ego.heading) for x, y in points if isfinite(x + y))
    return [round(10 * value) for point in turned for value in point]


def _object_histories(scenes: list[list[tuple[str, Body | Track]]]) -> Iterator[dict[str, Any]]:
    """One entry for each unbroken presence of a name."""
    present: dict[str, tuple[int, list[Body | Track]]] = {}
    for index, boxes in enumerate([*map(dict, scenes), {}]):
        for name in [name for name in present if name not in boxes]:
            first, history = present.pop(name)
            yield _object_history(name, history[-1].kind, first, history)
        for name, box in boxes.items():
            present.setdefault(name, (index, []))[1].append(box)


def _object_history(
    name: str, kind: ObjectClass, first: int, boxes: Iterable[Box]
) -> dict[str, Any]:
    rows = [(box.x, box.y, box.heading * 10, box.length, box.width) for box in boxes]
    columns = [_differences(column, 100) for column in zip(*rows, strict=True)]
    for column in columns:
        while len(column) > 1 and not column[-1]:
            column.pop()
    return {"name": name, "kind": kind.name.lower(), "first": first, "n": len(rows), "d": columns}


def _differences(values: Iterable[float], factor: int) -> list[int]:
    whole = [0, *(round(value * factor) for value in values)]
    return [after - before for before, after in pairwise(whole)]


def _highest_per_cell(xyz: NDArray[np.float64]) -> NDArray[np.float64]:
    """Thins a cloud to the highest point of each cell. Ground points are dropped first."""
    xyz = xyz[(np.abs(xyz) < _MAX_POINT_RANGE).all(axis=1)]
    xyz = xyz[np.argsort(-xyz[:, 2], kind="stable")]
    cells = np.floor(xyz[:, :2] / _POINT_CELL).astype(np.int64)
    tops = xyz[np.unique(cells[:, 0] * 4096 + cells[:, 1], return_index=True)[1]]
    if len(tops) <= _POINTS_PER_CLOUD:
        return tops
    priority = np.where(tops[:, 2] > 0.3, 4.0, 1.0) / (1.0 + (tops[:, 1] / 15.0) ** 2)
    draws = np.random.default_rng(0).random(len(tops))
    return tops[np.sort(np.argsort(draws / priority, kind="stable")[:_POINTS_PER_CLOUD])]
