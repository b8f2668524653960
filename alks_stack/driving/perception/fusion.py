"""Takes every object sensor's frames, in the order of their stamps, into one tracker."""

from collections import defaultdict
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

from alks_stack.core.config import Config
from alks_stack.core.types.objects import Detection, DetectionList
from alks_stack.core.types.raw import PointCloud
from alks_stack.core.types.world import EgoState, SensingFault
from alks_stack.driving.localization.ego_estimator import EgoEstimator
from alks_stack.driving.localization.transforms import BASE_LINK, Matrix, TransformTree, frame_name
from alks_stack.driving.perception.checks.frozen import FROZEN, FreezeCheck, fastest
from alks_stack.driving.perception.checks.ground import GroundCheck
from alks_stack.driving.perception.checks.mixed_scans import MIXED, MixedScanCheck
from alks_stack.driving.perception.checks.mount import MountCheck
from alks_stack.driving.perception.checks.objects import ObjectChecks
from alks_stack.driving.perception.checks.self_check import ProvenRange
from alks_stack.driving.perception.health import SensorHealth
from alks_stack.driving.perception.lidar.cloud_limit import MOST_POINTS, thinned
from alks_stack.driving.perception.lidar.coverage import Coverage
from alks_stack.driving.perception.object_lists import frames as lists
from alks_stack.driving.perception.object_lists.detections import (
    MOST_OBJECTS,
    mended,
    most_relevant,
)
from alks_stack.driving.perception.object_lists.source import ListSource
from alks_stack.driving.perception.radar import MOST_RETURNS, Radar, radar_reach
from alks_stack.driving.perception.tracking.outline import boxes_ahead
from alks_stack.driving.perception.tracking.tracker import Tracker

if TYPE_CHECKING:
    from alks_stack.driving.perception.lidar.detector import LidarDetector

_BLIND = "is soiled or blocked"
_NO_POSITION = "lists an object with no position"
_REFUSED_OBJECTS = 20_000
_REFUSED = f"sends over {_REFUSED_OBJECTS:,} objects a frame, too many to look through in time"


class Fusion:
    """A list is named by its topic, and a cloud by its frame."""

    def __init__(self, config: Config, transforms: TransformTree, ego: EgoEstimator) -> None:
        self._config, self._transforms, self._ego = config, transforms, ego
        self._radar = Radar(config)
        self.proven = ProvenRange(config)
        if config.perception.lidar.enabled:
            _ = self._detector
        self.reset()

    @cached_property
    def _detector(self) -> "LidarDetector":
        from alks_stack.driving.perception.lidar.detector import LidarDetector  # Loads Numba.

        return LidarDetector(self._config)

    def reset(self) -> None:
        settings = self._config.perception
        self.tracker = Tracker()
        required = map(frame_name, settings.required_sensors)
        self.health = SensorHealth(required, settings.sensor_timeout)
        self._freezes: dict[str, FreezeCheck] = defaultdict(FreezeCheck)
        self._mounts = MountCheck(self._config.vehicle, self._transforms, self._ego)
        self._grounds: dict[str, GroundCheck] = defaultdict(lambda: GroundCheck(self._config))
        self._scans: dict[str, MixedScanCheck] = defaultdict(MixedScanCheck)
        self._coverage: dict[str, Coverage] = defaultdict(Coverage)
        self._lists: dict[str, ListSource] = defaultdict(lambda: ListSource(self._config))
        front = self._config.vehicle.front
        self._checks: dict[str, ObjectChecks] = defaultdict(lambda: ObjectChecks(front))
        self._engaged = False

    def take(
        self,
        now: float,
        objects: tuple[DetectionList, ...],
        lidar: tuple[PointCloud, ...],
        radar: tuple[PointCloud, ...],
        *,
        engaged: bool = False,
    ) -> None:
        """While the system is `engaged`, a sensor that has contradicted itself stays out."""
        self._engaged = engaged
        frames: list[tuple[DetectionList | PointCloud, bool]] = [(c, True) for c in lidar]
        frames += [(frame, False) for frame in objects]
        frames += [(cloud, False) for cloud in radar]
        for frame, is_lidar in sorted(frames, key=lambda entry: entry[0].stamp):
            if isinstance(frame, DetectionList):
                self._list(now, frame)
            elif (pose := self._cloud_pose(now, frame)) is not None:
                (self._lidar if is_lidar else self._radar_cloud)(frame, pose)

    def _list(self, now: float, frame: DetectionList) -> None:
        name = frame_name(frame.sensor)
        if not self._accept_list(name, now, frame):
            return
        fixed = self._is_fixed(frame.frame)
        pose = (
            self._fixed_pose(name, frame) if fixed else self._mount(name, frame.frame, frame.stamp)
        )
        if pose is not None:
            self._track_list(name, frame, pose, fixed=fixed)

    def _accept_list(self, name: str, now: float, frame: DetectionList) -> bool:
        """Reports a list that is late, oversized or blind, and returns False for it."""
        if not self.health.on_time(name, frame.stamp, now):
            return False
        if len(frame.detections) > _REFUSED_OBJECTS:
            self.health.fails(name, SensingFault.SENSOR_IMPLAUSIBLE, _REFUSED)
            return False
        if frame.blind:
            self.health.fails(name, SensingFault.SENSOR_BLIND, _BLIND)
        return not frame.blind

    def _track_list(self, name: str, frame: DetectionList, pose: Matrix, *, fixed: bool) -> None:
        stamp, source, ego = frame.stamp, self._lists[name], self._ego.at(frame.stamp)
        found, complete = mended(frame)
        found, max_ahead, max_behind = self._limit_list(name, found, pose, ego)

        def relative_speed() -> float:
            boxes, returns = lists.in_base_link(frame, found, pose, ego, self._config)
            return fastest(boxes + returns, EgoState() if fixed else ego)

        freeze = self._freezes[name]
        if freeze.is_stale(frame, self._ego.travelled, relative_speed, radar=frame.relative):
            self.health.fails_if_overdue(name, stamp, FROZEN)
            return
        measured = source.measured(frame, found)
        boxes, returns = lists.in_base_link(frame, measured, pose, ego, self._config)
        placed = boxes + returns
        ahead, behind = source.field_of_view(frame, None if fixed else pose, placed)
        if not self._plausible(name, stamp, placed, ahead):
            return
        self._update_tracker(name, stamp, boxes, returns, pose)
        if not complete:  # An object has no position, so the road is not known to be clear.
            self.health.remark(name, SensingFault.SENSOR_IMPLAUSIBLE, _NO_POSITION)
            self.health.fails_if_overdue(name, stamp, _NO_POSITION)
            return
        if frame.ground_truth:
            self.proven.grant(ahead)
        self._works(name, stamp, min(ahead, max_ahead), min(behind, max_behind))

    def _limit_list(
        self, name: str, found: list[Detection], pose: Matrix, ego: EgoState
    ) -> tuple[list[Detection], float, float]:
        """The objects to keep, and how far from the body they are complete, ahead and behind."""
        if len(found) <= MOST_OBJECTS:
            return found, inf, inf
        self.health.remark(name, SensingFault.NONE, _too_many(MOST_OBJECTS, "objects"))
        kept, ahead, behind = most_relevant(found, pose, ego.yaw_rate / max(ego.speed, 1.0))
        vehicle = self._config.vehicle
        return kept, max(ahead - vehicle.front, 0.0), max(behind - vehicle.rear_overhang, 0.0)

    def _update_tracker(
        self,
        name: str,
        stamp: float,
        boxes: list[Detection],
        returns: list[Detection],
        pose: Matrix,
    ) -> None:
        ego_pose, cautious = self._ego.pose_at(stamp), self._checks[name].cautious
        self.tracker.update(stamp, ego_pose, cautious(boxes))
        if returns:
            self.tracker.update_spots(stamp, ego_pose, self._radar.spots(cautious(returns), pose))

    def _works(self, name: str, stamp: float, ahead: float, behind: float) -> None:
        self.health.works(name, stamp, ahead, behind)
        self.proven.update(self.tracker, stamp, self._ego.pose_at(stamp), ahead)

    def _is_fixed(self, frame: str) -> bool:
        """Whether the frame stays with the ground, so that our own pose places what is in it."""
        name, own = frame_name(frame), self._ego.frames.frame
        if name in (own, BASE_LINK):
            return name != BASE_LINK
        return not self._transforms.route(name, BASE_LINK) and bool(
            self._transforms.route(name, own)
        )

    def _fixed_pose(self, name: str, frame: DetectionList) -> Matrix | None:
        if self._ego.checks.pose_isolated:
            self.health.fails(name, SensingFault.SENSOR_LOST, "cannot be placed without the pose")
            return None
        to_own = self._pose(name, frame.frame, frame.stamp, self._ego.frames.frame)
        if to_own is None:
            return None
        pose = lists.from_odom(self._ego.pose_at(frame.stamp))
        pose[:2] = pose[:2] @ to_own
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
        return self._mount(name, cloud.frame, cloud.stamp)

    def _mount(self, name: str, frame: str, stamp: float) -> Matrix | None:
        pose = self._pose(name, frame, stamp)
        if pose is not None and (why := self._mounts.objection(frame, pose, engaged=self._engaged)):
            self.health.fails(name, SensingFault.SENSOR_IMPLAUSIBLE, why)
            return None
        return pose

    def _pose(self, name: str, frame: str, stamp: float, target: str = BASE_LINK) -> Matrix | None:
        pose = self._transforms.lookup(frame, stamp, target)
        if pose is None:
            why = self._transforms.why_not(frame, target)
            self.health.fails(name, SensingFault.NO_TRANSFORM, why)
        return pose

    def _lidar(self, cloud: PointCloud, pose: Matrix) -> None:
        name, stamp = frame_name(cloud.frame), cloud.stamp
        if self._freezes[name].is_stale(cloud, self._ego.travelled):
            self.health.fails_if_overdue(name, stamp, FROZEN)
            return
        if self._scans[name].is_mixed(cloud):
            self.health.fails(name, SensingFault.SENSOR_IMPLAUSIBLE, MIXED)
            return
        if objection := self._grounds[name].objection(cloud, pose):
            self.health.fails_if_overdue(name, stamp, objection)
            return
        if len(cloud.points) > MOST_POINTS:
            self.health.remark(name, SensingFault.NONE, _too_many(MOST_POINTS, "points"))
            cloud = cloud._replace(points=thinned(cloud.points, pose, MOST_POINTS))
        outlines, furthest, origin = self._detector.detect(cloud, pose)
        self.tracker.update_outlines(stamp, self._ego.pose_at(stamp), outlines, name, origin)
        reach = self._coverage[name].update(stamp, furthest)
        if reach is None:
            self.health.fails(name, SensingFault.SENSOR_BLIND, _BLIND)
            return
        vehicle, declared = self._config.vehicle, self._config.system
        ahead = min(reach[0] + origin[0] - vehicle.front, declared.range_ahead)
        behind = min(reach[1] - origin[0] - vehicle.rear_overhang, declared.range_behind)
        if self._plausible(name, stamp, boxes_ahead(outlines), ahead):
            self._works(name, stamp, ahead, behind)

    def _radar_cloud(self, cloud: PointCloud, pose: Matrix) -> None:
        name, stamp, ego = frame_name(cloud.frame), cloud.stamp, self._ego.at(cloud.stamp)
        if lack := self._radar.lacks(cloud):
            self.health.fails(name, SensingFault.SENSOR_IMPLAUSIBLE, lack)
            return
        if len(cloud.points) > MOST_RETURNS:
            self.health.remark(name, SensingFault.NONE, _too_many(MOST_RETURNS, "returns"))
        returns = self._radar.returns(cloud, pose, ego)
        freeze, travelled = self._freezes[name], self._ego.travelled
        if freeze.is_stale(cloud, travelled, lambda: fastest(returns, ego), radar=True):
            self.health.fails_if_overdue(name, stamp, FROZEN)
            return
        spots = self._radar.spots(returns, pose)
        ahead, behind = radar_reach(self._config, pose)
        if self._plausible(name, stamp, spots, ahead):
            spots = self._checks[name].cautious(spots)
            self.tracker.update_spots(stamp, self._ego.pose_at(stamp), spots)
            self._works(name, stamp, ahead, behind)

    def _plausible(self, name: str, stamp: float, found: list[Detection], reach: float) -> bool:
        if not self._ego.known:  # The sensor would be blamed for that.
            return True
        checks, ego = self._checks[name], self._ego.at(stamp)
        if objection := checks.objection(stamp, found, ego, reach, engaged=self._engaged):
            self.health.fails(name, SensingFault.SENSOR_IMPLAUSIBLE, objection)
        return not objection


def _too_many(most: int, what: str) -> str:
    return f"sends over {most:,} {what} a frame; those that are near or in our path are kept"
