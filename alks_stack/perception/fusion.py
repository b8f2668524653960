"""Takes every object sensor's frames, in the order of their stamps, into one tracker."""

from functools import cached_property
from math import isfinite
from typing import TYPE_CHECKING

from alks_stack.core.config import Config
from alks_stack.core.types.objects import DetectionList
from alks_stack.core.types.raw import PointCloud
from alks_stack.core.types.world import SensingFault
from alks_stack.perception import lists
from alks_stack.perception.coverage import Coverage
from alks_stack.perception.ego import EgoEstimator
from alks_stack.perception.health import SensorHealth
from alks_stack.perception.radar import Radar
from alks_stack.perception.tracker import Tracker
from alks_stack.perception.transforms import BASE_LINK, Matrix, TransformTree, frame_name

if TYPE_CHECKING:
    from alks_stack.perception.lidar.detector import LidarDetector

_BLIND = "is soiled or blocked"
_FACING = 0.5  # cosine; a radar that points further off sees nothing along the road


class Fusion:
    """A list is named by its topic, and a cloud by its frame."""

    def __init__(self, config: Config, transforms: TransformTree, ego: EgoEstimator) -> None:
        self._config, self._transforms, self._ego = config, transforms, ego
        self._radar = Radar(config)
        if config.perception.lidar.enabled:
            _ = self._detector
        self.reset()

    @cached_property
    def _detector(self) -> "LidarDetector":
        from alks_stack.perception.lidar.detector import LidarDetector  # Loads Numba.

        return LidarDetector(self._config)

    def reset(self) -> None:
        settings = self._config.perception
        self.tracker = Tracker()
        required = map(frame_name, settings.required_sensors)
        self.health = SensorHealth(required, settings.sensor_timeout)
        self._coverage: dict[str, Coverage] = {}

    def take(
        self,
        now: float,
        objects: tuple[DetectionList, ...],
        lidar: tuple[PointCloud, ...],
        radar: tuple[PointCloud, ...],
    ) -> None:
        if len(objects) == 1 and not (lidar or radar):
            self._list(now, objects[0])
            return
        frames: list[tuple[DetectionList | PointCloud, bool]] = [(c, True) for c in lidar]
        frames += [(frame, False) for frame in objects]
        frames += [(cloud, False) for cloud in radar]
        for frame, is_lidar in sorted(frames, key=lambda entry: entry[0].stamp):
            if isinstance(frame, DetectionList):
                self._list(now, frame)
            elif (pose := self._cloud_pose(now, frame)) is not None:
                (self._lidar if is_lidar else self._radar_cloud)(frame, pose)

    def _list(self, now: float, frame: DetectionList) -> None:
        name, stamp, declared = frame_name(frame.sensor), frame.stamp, self._config.system
        if not self.health.on_time(name, stamp, now):
            return
        if frame.blind:
            self.health.fails(name, SensingFault.SENSOR_BLIND, _BLIND)
            return
        ahead, behind = declared.range_ahead, declared.range_behind
        if _needs_no_placing(frame):
            self.tracker.update(stamp, self._ego.pose_at(stamp), frame.detections)
        elif (pose := self._list_pose(name, frame)) is not None:
            boxes, returns = lists.in_base_link(frame, pose, self._ego.at(stamp), self._config)
            place = self._ego.pose_at(stamp)
            self.tracker.update(stamp, place, boxes)
            if returns:
                self.tracker.update_spots(stamp, place, self._radar.spots(returns, pose))
            if frame.relative and frame_name(frame.frame) != BASE_LINK:
                ahead, behind = self._radar_reach(pose)
        else:
            return
        self.health.works(
            name, stamp, _or(frame.range_ahead, ahead), _or(frame.range_behind, behind)
        )

    def _list_pose(self, name: str, frame: DetectionList) -> Matrix | None:
        if frame_name(frame.frame) != frame_name(self._config.perception.odom_frame):
            return self._pose(name, frame.frame, frame.stamp)
        pose = lists.from_odom(self._ego.pose_at(frame.stamp))
        if (spatial := self._transforms.lookup(frame.frame, frame.stamp)) is not None:
            pose[2] = spatial[2]
        return pose

    def _cloud_pose(self, now: float, cloud: PointCloud) -> Matrix | None:
        name, layout = frame_name(cloud.frame), cloud.points.dtype
        if not self.health.on_time(name, cloud.stamp, now):
            return None
        if not all(axis in (layout.names or ()) and not layout[axis].shape for axis in "xyz"):
            self.health.fails(name, SensingFault.SENSOR_LOST, "sends clouds without x, y and z")
            return None
        return self._pose(name, cloud.frame, cloud.stamp)

    def _pose(self, name: str, frame: str, stamp: float) -> Matrix | None:
        pose = self._transforms.lookup(frame, stamp)
        if pose is None:
            self.health.fails(name, SensingFault.NO_TRANSFORM, self._transforms.why_not(frame))
        return pose

    def _lidar(self, cloud: PointCloud, pose: Matrix) -> None:
        name, stamp = frame_name(cloud.frame), cloud.stamp
        outlines, furthest, origin = self._detector.detect(cloud, pose)
        self.tracker.update_outlines(stamp, self._ego.pose_at(stamp), outlines, name, origin)
        if name not in self._coverage:
            self._coverage[name] = Coverage()
        reach = self._coverage[name].update(stamp, furthest)
        if reach is None:
            self.health.fails(name, SensingFault.SENSOR_BLIND, _BLIND)
            return
        vehicle, declared = self._config.vehicle, self._config.system
        ahead = min(reach[0] + origin[0] - vehicle.front, declared.range_ahead)
        behind = min(reach[1] - origin[0] - vehicle.rear_overhang, declared.range_behind)
        self.health.works(name, stamp, ahead, behind)

    def _radar_cloud(self, cloud: PointCloud, pose: Matrix) -> None:
        stamp = cloud.stamp
        spots = self._radar.spots(self._radar.returns(cloud, pose, self._ego.at(stamp)), pose)
        self.tracker.update_spots(stamp, self._ego.pose_at(stamp), spots)
        self.health.works(frame_name(cloud.frame), stamp, *self._radar_reach(pose))

    def _radar_reach(self, pose: Matrix) -> tuple[float, float]:
        reach, declared = self._config.perception.radar.range, self._config.system
        return (
            reach or declared.range_ahead if pose[0, 0] > _FACING else 0.0,
            reach or declared.range_behind if pose[0, 0] < -_FACING else 0.0,
        )


def _needs_no_placing(frame: DetectionList) -> bool:
    """Whole boxes on the road, in base_link and over ground."""
    if frame.frame != BASE_LINK or frame.relative:
        return False
    return all((d.length or d.width) and not isfinite(d.z) for d in frame.detections)


def _or(value: float, default: float) -> float:
    return value if isfinite(value) else default
