"""A spinning lidar on the roof, by casting its rays at flat ground and at boxes."""

from math import atan2, ceil, cos, floor, hypot, pi, radians, sin
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray
from transforms3d.euler import euler2mat

from alks_stack.core import topics
from alks_stack.core.config import Config
from alks_stack.core.geometry.plane import rotate
from alks_stack.core.topics import Topic
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.raw import PointCloud, Transform
from alks_stack.core.types.truth import Body, GroundTruth
from alks_stack.driving.perception.lidar.kernel import kernel

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]

FRAME = "lidar"

# 40 beams, 0.2° apart round the horizon, as lidars for driving have them.
_LOWER_BEAMS = (-25, -19, -15, -12, -10, -8.5, -7.2, -6.1, -5.2, -4.5, -4.0, -3.6)
_ELEVATIONS = np.radians([*_LOWER_BEAMS, *np.linspace(-3.2, 1.4, 24), 2, 4, 8, 15])
_COLUMNS = 1800
_ABOVE_ROOF = 0.3  # m
_NOISE = 0.02  # m of range, standard deviation
_GHOST_RETURNS, _GHOST_RANGE = 3, 30.0  # returns of one ghost, and m
_SOILED_RANGE = 0.2  # m to the dirt on a soiled lidar

# The published transform includes neither these errors nor the mount's yaw.
_MISALIGNMENT = radians(0.15)  # of roll
_BRAKE_PITCH = radians(0.25)  # of pitch per m/s² of braking

_POINT = np.dtype([(name, "<f4") for name in "xyz"])


class SimulatedLidar:
    """A lidar with no motion distortion and no returns from the ego vehicle."""

    def __init__(self, config: Config, rng: Random, mount_yaw: float = 0.0) -> None:
        self.visibility = float("inf")  # m; fog or spray shortens the range to this
        self.blind = False
        self._model, self._vehicle, self._rng = config.simulation, config.vehicle, rng
        self._mount_yaw = mount_yaw
        self._height = config.vehicle.height + _ABOVE_ROOF
        azimuth, elevation = np.meshgrid(
            np.arange(_COLUMNS) * 2 * pi / _COLUMNS, _ELEVATIONS, indexing="ij"
        )
        level = np.cos(elevation)
        rays = level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)
        self._rays = np.stack(rays, axis=-1).astype(np.float32)
        # Each turn reads its errors from a new place in one long draw. NaN is a lost return.
        draw = np.random.default_rng(rng.getrandbits(64))
        self._errors = draw.normal(0.0, _NOISE, 4 * azimuth.size).astype(np.float32)
        self._errors[draw.random(len(self._errors)) < self._model.miss_rate] = np.nan

    def sense(self, truth: GroundTruth) -> list[tuple[Topic[Any], Any]]:
        """One cloud, with the lidar's mount, which a restarted node needs again."""
        place = self._vehicle.centre, 0.0, self._height
        mount = Transform(truth.stamp, "base_link", FRAME, place, (1.0, 0.0, 0.0, 0.0), static=True)
        points = self._rays[:, 0] * np.float32(_SOILED_RANGE) if self.blind else self._scan(truth)
        cloud = PointCloud(truth.stamp, FRAME, points.view(_POINT).ravel())
        return [(topics.TRANSFORMS, mount), (topics.LIDAR, cloud)]

    def _scan(self, truth: GroundTruth) -> Floats:
        model, rng, half = self._model, self._rng, self._vehicle.length / 2
        ahead = min(model.range_ahead, self.visibility) + half
        behind = min(model.range_behind, self.visibility) + half
        attitude = euler2mat(_MISALIGNMENT, -_BRAKE_PITCH * truth.ego_accel, self._mount_yaw)
        boxes = [box for body in truth.others for box in _boxes(truth.ego, body, self._height)]
        ranges = _cast_rays(self._rays, attitude, self._height, np.array(boxes).reshape(-1, 7))
        if rng.random() < model.ghost_rate:
            column, beam = rng.randrange(_COLUMNS - _GHOST_RETURNS), rng.randrange(len(_ELEVATIONS))
            ghosts = ranges[column : column + _GHOST_RETURNS, beam]
            np.minimum(ghosts, rng.uniform(half, _GHOST_RANGE), out=ghosts)
        errors = self._errors[rng.randrange(len(self._errors) - ranges.size) :]
        return _to_points(self._rays, ranges, errors, ahead, behind)


def _boxes(ego: Body, body: Body, height: float) -> list[tuple[float, ...]]:
    """A body's boxes in the lidar's frame: x, y, heading, half sizes, bottom and top."""
    x, y = rotate(body.x - ego.x, body.y - ego.y, -ego.heading)
    parts = [(1.0, 1.0, 0.0, 1.0)]
    if body.kind is ObjectClass.CAR:  # a body clear of the ground, and a cabin
        parts = [(1.0, 1.0, 0.15, 0.65), (0.55, 0.85, 0.65, 1.0)]
    return [
        (
            *(x, y, body.heading - ego.heading, long * body.length / 2, wide * body.width / 2),
            *(bottom * body.height - height, top * body.height - height),
        )
        for long, wide, bottom, top in parts
    ]


@kernel()
def _ray_box_distance(
    start: Doubles, direction: tuple[float, ...], low: Doubles, high: Doubles
) -> float:
    """How far a ray goes until it enters a box, in the box's axes; inf if it never does."""
    enters, leaves = -np.inf, np.inf
    for axis in range(3):
        a = (low[axis] - start[axis]) / direction[axis]
        b = (high[axis] - start[axis]) / direction[axis]
        enters, leaves = max(enters, min(a, b)), min(leaves, max(a, b))
    return enters if 0 < enters <= leaves else np.inf


@kernel("f4[:, ::1](f4[:, :, ::1], f8[:, ::1], f8, f8[:, ::1])")
def _cast_rays(rays: Floats, attitude: Doubles, height: float, boxes: Doubles) -> Floats:
    """The range of each ray's first hit, by column and beam."""
    columns, beams, _ = rays.shape
    ranges, m = np.empty((columns, beams), np.float32), attitude
    for i in range(columns):
        for j in range(beams):
            rise = m[2, 0] * rays[i, j, 0] + m[2, 1] * rays[i, j, 1] + m[2, 2] * rays[i, j, 2]
            ranges[i, j] = -height / rise if rise < 0 else np.inf
    for x, y, heading, half_length, half_width, bottom, top in boxes:
        c, s = cos(heading), sin(heading)
        start = np.array((-c * x - s * y, s * x - c * y, 0.0))
        low = np.array((-half_length, -half_width, bottom))
        high = np.array((half_length, half_width, top))
        share = hypot(half_length, half_width) / hypot(x, y)
        middle = atan2(y, x) - atan2(m[1, 0], m[0, 0])
        half = np.arcsin(share) + 0.02 if share < 1 else pi
        step = 2 * pi / columns
        for column in range(floor((middle - half) / step), ceil((middle + half) / step)):
            i = column % columns
            for j in range(beams):
                a, b, up = rays[i, j]
                dx = m[0, 0] * a + m[0, 1] * b + m[0, 2] * up
                dy = m[1, 0] * a + m[1, 1] * b + m[1, 2] * up
                dz = m[2, 0] * a + m[2, 1] * b + m[2, 2] * up
                hit = _ray_box_distance(start, (c * dx + s * dy, c * dy - s * dx, dz), low, high)
                ranges[i, j] = min(ranges[i, j], hit)
    return ranges


@kernel("f4[:, ::1](f4[:, :, ::1], f4[:, ::1], f4[::1], f8, f8)")
def _to_points(rays: Floats, ranges: Floats, errors: Floats, ahead: float, behind: float) -> Floats:
    columns, beams = ranges.shape
    points = np.empty((ranges.size, 3), np.float32)
    count = 0
    for i in range(columns):
        reach = ahead if rays[i, 0, 0] > 0 else behind
        for j in range(beams):
            distance = ranges[i, j] + errors[i * beams + j]
            if distance < reach:
                for axis in range(3):
                    points[count, axis] = distance * rays[i, j, axis]
                count += 1
    return points[:count]
