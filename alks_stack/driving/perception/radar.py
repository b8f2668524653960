"""From a radar's returns or tracks to one reflecting spot per object, in base_link."""

from collections.abc import Iterable
from math import hypot, isfinite, nan

import numpy as np

from alks_stack.core.config import Config
from alks_stack.core.types.objects import Detection
from alks_stack.core.types.raw import DOPPLER_FIELDS, PointCloud
from alks_stack.core.types.world import EgoState
from alks_stack.driving.localization.transforms import Matrix
from alks_stack.driving.perception.lidar.cloud_limit import thinned

_SIGMA_RANGE, _SIGMA_ANGLE, _SIGMA_SPEED = 0.25, 0.015, 0.2  # m, rad, m/s
_SIGMA_CROSSING = 2.0  # m/s of motion across the road, which a radial speed may also stem from
_LEAST_COSINE = 0.3  # further to the side, a radial speed says nothing of motion along the road
_FACING = 0.5  # cosine; a radar that points further off sees nothing along the road
_MOST_SORTED = 20_000
MOST_RETURNS = 600  # bounds the cycle time; those furthest off course go

_FASTEST, _FURTHEST = 150.0, 1000.0  # m/s and m; more is no measurement
_MOVING = 1.5  # m/s over ground
_GROUND, _GROUND_GROWTH = 0.2, 0.005  # m, and per m of range
_HEIGHT = 1.0  # m, for a return whose elevation shows that it is in our way

_OBJECT_LENGTH, _OBJECT_WIDTH, _SAME_SPEED = 4.0, 1.9, 1.0  # m, m, m/s


class Radar:
    """Keeps nothing of a frame, so one serves any number of radars."""

    def __init__(self, config: Config) -> None:
        self._settings = config.perception.radar
        self._ceiling = config.vehicle.height + config.perception.overhead_margin

    def lacks(self, cloud: PointCloud) -> str:
        """Ends a sentence about a radar whose radial speed cannot be read; else empty."""
        if self._settings.doppler_field == "none" or not len(cloud.points) or self._doppler(cloud):
            return ""
        return (
            f"has no field of radial speed among {', '.join(cloud.points.dtype.names or ())}: name"
            " it in perception.radar.doppler_field, or write none there"
        )

    def _doppler(self, cloud: PointCloud) -> str | None:
        layout, named = cloud.points.dtype, self._settings.doppler_field
        fields = {name.lower(): name for name in layout.names or () if not layout[name].shape}
        wanted = (named.lower(),) if named else DOPPLER_FIELDS
        return next((fields[name] for name in wanted if name in fields), None)

    def returns(self, cloud: PointCloud, pose: Matrix, ego: EgoState) -> list[Detection]:
        """One for each return. Its `z` is NaN if the radar measures no elevation."""
        points, name = cloud.points, self._doppler(cloud)
        if len(points) > _MOST_SORTED:
            points = thinned(points, pose, _MOST_SORTED)
        with np.errstate(all="ignore"):
            local = np.array([points[axis] for axis in "xyz"], np.float64)
            local[2, ~np.isfinite(local[2])] = 0.0  # as if it measured no elevation
            distance = np.linalg.norm(local, axis=0)
            rays = pose[:3, :3] @ local
            ux, uy, _ = rays / distance
            x, y, z = rays + pose[:3, 3:]
            own_x = ego.speed - ego.yaw_rate * pose[1, 3]
            own_y = ego.lateral_speed + ego.yaw_rate * pose[0, 3]
            doppler = self._settings.doppler_scale * points[name].astype(float) if name else nan
            radial = doppler + own_x * ux + own_y * uy
            vx = np.where((np.abs(ux) > _LEAST_COSINE) & (abs(radial) < _FASTEST), radial / ux, nan)
            sigma_vx = np.hypot(_SIGMA_SPEED, _SIGMA_CROSSING * uy) / np.abs(ux)
            sideways = _SIGMA_ANGLE * distance
            sigmas = _SIGMA_RANGE + sideways * np.abs((uy, ux))
            table = np.array((x, y, vx, *sigmas, sigma_vx, np.where(local[2] == 0, nan, z))).T
        table = table[(distance < _FURTHEST) & (distance > 0)]
        off_course = np.abs(table[:, 1]) + 0.05 * np.abs(table[:, 0])
        rows = table[np.argsort(off_course, kind="stable")[:MOST_RETURNS]].tolist()
        return [
            Detection(x, y, 0.0, 0.0, 0.0, 0.0, vx, nan, sigma_x=a, sigma_y=b, sigma_vx=c, z=z)
            for x, y, vx, a, b, c, z in rows
        ]

    def spots(self, returns: Iterable[Detection], pose: Matrix) -> list[Detection]:
        """Each is as wide as its returns lie apart, and has no height if it may be overhead."""
        origin_x, origin_y = pose[:2, 3].tolist()
        groups: list[list[Detection]] = []
        for found in sorted(returns, key=lambda found: abs(found.x - origin_x)):
            distance = hypot(found.x - origin_x, found.y - origin_y)
            moving = abs(found.vx) > _MOVING
            on_ground = found.z < _GROUND + _GROUND_GROWTH * distance and not moving
            if not distance > self._settings.min_range or on_ground or found.z > self._ceiling:
                continue
            _join(groups, found._replace(height=_HEIGHT * isfinite(found.z)), origin_x)
        return [_merged(group) for group in groups]


def radar_reach(config: Config, mount: Matrix) -> tuple[float, float]:
    """Ahead and behind: a radar sees only the way that it faces."""
    reach, declared = config.perception.radar.range, config.system
    return (
        reach or declared.range_ahead if mount[0, 0] > _FACING else 0.0,
        reach or declared.range_behind if mount[0, 0] < -_FACING else 0.0,
    )


def _join(groups: list[list[Detection]], found: Detection, origin_x: float) -> None:
    """The groups are in order of range, each led by its nearest return."""
    for group in reversed(groups):
        first = group[0]
        if abs(found.x - origin_x) - abs(first.x - origin_x) > _OBJECT_LENGTH:
            break
        near = abs(found.x - first.x) < _OBJECT_LENGTH and abs(found.y - first.y) < _OBJECT_WIDTH
        if near and not abs(found.vx - first.vx) > _SAME_SPEED:
            group.append(found)
            return
    groups.append([found])


def _merged(group: list[Detection]) -> Detection:
    right, left = min(found.y for found in group), max(found.y for found in group)
    return group[0]._replace(y=(right + left) / 2, width=left - right)
