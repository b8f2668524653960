"""Clusters a radar's returns or tracks into one detection per object, in base_link."""

from collections.abc import Iterable
from math import hypot, isfinite, nan

import numpy as np

from alks_stack.core.config import Config
from alks_stack.core.types.objects import Detection
from alks_stack.core.types.raw import DOPPLER_FIELDS, PointCloud
from alks_stack.core.types.world import EgoState
from alks_stack.driving.localization.transforms import Matrix
from alks_stack.driving.perception.lidar.cloud_limit import downsample

_SIGMA_RANGE, _SIGMA_ANGLE, _SIGMA_SPEED = 0.25, 0.015, 0.2  # m, rad, m/s
_SIGMA_CROSSING = 2.0  # m/s of motion across the road, which a radial speed may also stem from
_MIN_COSINE = 0.3  # further to the side, a radial speed says nothing of motion along the road
_FACING = 0.5  # cosine; a radar that points further off sees nothing along the road
_MAX_SORTED = 20_000
MAX_RETURNS = 600  # bounds the cycle time; those furthest off course go

_MAX_SPEED, _MAX_RANGE = 150.0, 1000.0  # m/s and m; more is no measurement
_MOVING_SPEED = 1.5  # m/s over ground
_GROUND, _GROUND_GROWTH = 0.2, 0.005  # m, and per m of range
_HEIGHT = 1.0  # m, for a return whose elevation shows that it is in our way

_OBJECT_LENGTH, _OBJECT_WIDTH, _SAME_SPEED = 4.0, 1.9, 1.0  # m, m, m/s


class Radar:
    """Radar preprocessing. It keeps no state, so one instance serves all radars."""

    def __init__(self, config: Config) -> None:
        self._settings = config.perception.radar
        self._ceiling = config.vehicle.height + config.perception.overhead_margin

    def missing_doppler(self, cloud: PointCloud) -> str:
        """The reason why the cloud's radial speed cannot be read; empty if it can."""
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
        """One detection per return. Its `z` is NaN if the radar measures no elevation."""
        points, name = cloud.points, self._doppler(cloud)
        if len(points) > _MAX_SORTED:
            points = downsample(points, pose, _MAX_SORTED)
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
            vx = np.where((np.abs(ux) > _MIN_COSINE) & (abs(radial) < _MAX_SPEED), radial / ux, nan)
            sigma_vx = np.hypot(_SIGMA_SPEED, _SIGMA_CROSSING * uy) / np.abs(ux)
            sideways = _SIGMA_ANGLE * distance
            sigmas = _SIGMA_RANGE + sideways * np.abs((uy, ux))
            table = np.array((x, y, vx, *sigmas, sigma_vx, np.where(local[2] == 0, nan, z))).T
        table = table[(distance < _MAX_RANGE) & (distance > 0)]
        priority = np.abs(table[:, 1]) + 0.05 * np.abs(table[:, 0])
        rows = table[np.argsort(priority, kind="stable")[:MAX_RETURNS]].tolist()
        return [
            Detection(x, y, 0.0, 0.0, 0.0, 0.0, vx, nan, sigma_x=a, sigma_y=b, sigma_vx=c, z=z)
            for x, y, vx, a, b, c, z in rows
        ]

    def on_another_level(self, point: Detection, pose: Matrix) -> bool:
        """Whether a return is from overhead, or from the road itself."""
        ground = _GROUND + _GROUND_GROWTH * hypot(point.x - pose[0, 3], point.y - pose[1, 3])
        return point.z > self._ceiling or (point.z < ground and not abs(point.vx) > _MOVING_SPEED)

    def cluster(self, returns: Iterable[Detection], pose: Matrix) -> list[Detection]:
        """One detection per object, as wide as its returns. Height is 0 if it may be overhead."""
        origin_x, origin_y = pose[:2, 3].tolist()
        clusters: list[list[Detection]] = []
        for point in sorted(returns, key=lambda point: abs(point.x - origin_x)):
            distance = hypot(point.x - origin_x, point.y - origin_y)
            if not distance > self._settings.min_range:
                continue
            _add_to_cluster(clusters, point._replace(height=_HEIGHT * isfinite(point.z)), origin_x)
        return [_merge_cluster(members) for members in clusters]


def radar_range(config: Config, mount: Matrix) -> tuple[float, float]:
    """The radar's range ahead and behind. It sees only the way that it faces."""
    reach, declared = config.perception.radar.range, config.system
    return (
        reach or declared.range_ahead if mount[0, 0] > _FACING else 0.0,
        reach or declared.range_behind if mount[0, 0] < -_FACING else 0.0,
    )


def _add_to_cluster(clusters: list[list[Detection]], point: Detection, origin_x: float) -> None:
    """Adds a return to a nearby cluster of the same speed, or starts a new cluster.

    The clusters are sorted by range, and each starts with its nearest return.
    """
    for members in reversed(clusters):
        first = members[0]
        if abs(point.x - origin_x) - abs(first.x - origin_x) > _OBJECT_LENGTH:
            break
        near = abs(point.x - first.x) < _OBJECT_LENGTH and abs(point.y - first.y) < _OBJECT_WIDTH
        if near and not abs(point.vx - first.vx) > _SAME_SPEED:
            members.append(point)
            return
    clusters.append([point])


def _merge_cluster(members: list[Detection]) -> Detection:
    right, left = min(point.y for point in members), max(point.y for point in members)
    return members[0]._replace(y=(right + left) / 2, width=left - right)
