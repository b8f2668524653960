"""Runs the kernels over one cloud, on buffers that last from cloud to cloud."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alks_stack.core.config import Config
from alks_stack.core.geometry.plane import Point
from alks_stack.core.types.raw import PointCloud
from alks_stack.driving.localization.transforms import Matrix
from alks_stack.driving.perception.lidar import boxes, clusters, edges, ground, polar
from alks_stack.driving.perception.tracking import outline as o

_MAX_OBJECTS = 80  # bounds the work of the tracker and of every node downstream
_LOWEST_MOUNT, _HIGHEST_MOUNT = 0.2, 5.5  # m
_ATTACHMENT_SIZE = 0.6  # m
_SAMPLE = np.array([(9.0, 0.0, z / 4) for z in range(8)], [(name, "f4") for name in "xyz"])


class ScanResult(NamedTuple):
    """What one cloud showed, in base_link."""

    outlines: o.Outlines
    max_ranges: polar.Floats  # m to the furthest return of each bearing; 0 where there was none
    origin: Point  # where it was seen from


class LidarDetector:
    """Finds outlines in a cloud. It keeps no state, so one instance serves all lidars."""

    def __init__(self, config: Config) -> None:
        vehicle, lidar = config.vehicle, config.perception.lidar
        margin, ceiling = lidar.body_margin, vehicle.height + config.perception.overhead_margin
        body = (-vehicle.rear_overhang - margin, vehicle.front + margin, vehicle.width / 2 + margin)
        self._volume = np.array([*body, lidar.range, lidar.range_side, 0.0, 0.0])
        self._vehicle = vehicle
        self._heights = np.array([lidar.least_height, lidar.max_slope, ceiling])
        cells = polar.SECTORS * ground.rings_within(lidar.range)
        self._grid = np.zeros((ground.LAYERS, cells), np.float32)
        shape = [2 * int(metres / clusters.CELL + 4) for metres in (lidar.range, lidar.range_side)]
        self._index = np.full(shape, -1, np.int32)
        self._reserve(2**17)
        self.detect(PointCloud(0.0, "", _SAMPLE), np.eye(4))  # A first call binds each kernel.

    def _reserve(self, count: int) -> None:
        self._points = np.empty((count, 4), np.float32)
        self._places = np.empty(count, np.int32)
        self._owners = np.empty(count, np.int32)

    def detect(self, cloud: PointCloud, pose: Matrix) -> ScanResult:
        """Finds the outlines of the objects in one cloud.

        `pose` takes the cloud's frame to base_link. Float32 fields are read where they lie.
        """
        if len(cloud.points) > len(self._points):
            self._reserve(len(cloud.points) * 5 // 4)
        with np.errstate(over="ignore", invalid="ignore"):
            x, y, z = (np.asarray(cloud.points[name], np.float32) for name in "xyz")
        max_ranges, seen_from = np.empty(polar.BEARINGS, np.float32), self._viewpoint(pose)
        self._volume[-2:] = seen_from
        # A frame on the ground, as base_link is, does not tell the lidar's height either.
        height = pose[2, 3] if _LOWEST_MOUNT < pose[2, 3] < _HIGHEST_MOUNT else self._vehicle.height
        origin = np.array((*seen_from, height))
        points, places = self._points, self._places
        count = polar.gather(x, y, z, pose, self._volume, points, places, max_ranges)
        count = ground.remove_ground(
            points[:count], places[:count], self._heights, float(max_ranges.max()), self._grid
        )
        points, places, owners = points[:count], places[:count], self._owners[:count]
        cells = clusters.occupy(points, self._index, owners)
        if not len(cells):
            return ScanResult(np.empty((0, o.COLUMNS)), max_ranges, seen_from)
        labels = clusters.cluster(cells, self._index, origin)
        pieces = boxes.fit_pieces(cells, labels, origin)
        outlines = edges.outlines(points, places, owners, cells, labels, pieces, max_ranges, origin)
        outlines = outlines[~self._ego_attachments(outlines, pieces[:, boxes.PIECE_BOTTOM])]
        return ScanResult(_most_relevant(outlines), max_ranges, seen_from)

    def _ego_attachments(self, outlines: o.Outlines, bottom: polar.Doubles) -> NDArray[np.bool_]:
        """Mirrors, aerials and their reflections: small objects in the air beside the body."""
        vehicle = self._vehicle
        beside = np.abs(outlines[:, o.X] - vehicle.centre) < vehicle.length / 2
        beside &= np.abs(outlines[:, o.Y]) < vehicle.width / 2 + _ATTACHMENT_SIZE
        small = np.maximum(outlines[:, o.LENGTH], outlines[:, o.WIDTH]) < _ATTACHMENT_SIZE
        floating = (bottom > _ATTACHMENT_SIZE) & (
            outlines[:, o.HEIGHT] - bottom < _ATTACHMENT_SIZE / 1.5
        )
        attachments: NDArray[np.bool_] = beside & small & floating
        return attachments

    def _viewpoint(self, pose: Matrix) -> Point:
        """The lidar's position in base_link, or the vehicle's centre if that is unknown.

        A frame that is not on the vehicle, such as a map's, does not tell where the lidar is.
        """
        x, y = pose[:2, 3].tolist()
        vehicle = self._vehicle
        on_board = abs(x - vehicle.centre) < vehicle.length / 2 + 1.0 and abs(y) < vehicle.width
        return (x, y) if on_board else (vehicle.centre, 0.0)


def _most_relevant(outlines: o.Outlines) -> o.Outlines:
    """Drops first the outlines that are far off our path, behind us, or unlike a road user."""
    if len(outlines) <= _MAX_OBJECTS:
        return outlines
    x, height = outlines[:, o.X], outlines[:, o.HEIGHT]
    longer = np.maximum(outlines[:, o.LENGTH], outlines[:, o.WIDTH])
    scenery = (outlines[:, o.STRUCTURE] > 0) | (height < 0.8) | (height > 4.5)
    shorter = np.minimum(outlines[:, o.LENGTH], outlines[:, o.WIDTH])
    scenery |= ((height > 2.3) & (longer < 2.0)) | (longer < 0.25)  # posts
    scenery |= ((height < 2.3) & (longer > 7.0)) | (shorter > 2.8)  # walls and bushes
    off_course = np.abs(outlines[:, o.Y]) * (1 + (x < 0)) * (1 + 2 * scenery) + 0.1 * np.abs(x)
    return outlines[np.sort(np.argsort(off_course, kind="stable")[:_MAX_OBJECTS])]
