"""Hands the camera's images to the lane finder, or says why it cannot."""

from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

from alks_stack.core.config import Config
from alks_stack.core.types.raw import CameraInfo, Image
from alks_stack.core.types.road import Lanes
from alks_stack.core.types.world import SensingFault, Track
from alks_stack.driving.localization.ego_estimator import EgoEstimator
from alks_stack.driving.localization.transforms import TransformTree, frame_name
from alks_stack.driving.perception.checks.frozen import FROZEN, FreezeCheck
from alks_stack.driving.perception.checks.mount import MountCheck
from alks_stack.driving.validation.input_fault import MAX_CLOCK_OFFSET, InputFault, clock_fault

if TYPE_CHECKING:
    from alks_stack.driving.perception.camera.lanes import CameraLanes


class CameraFeed:
    """Checks each image and passes it to the lane detector.

    It does not report a silent camera, because the lanes' confidence then falls by itself.
    """

    def __init__(self, config: Config, transforms: TransformTree, ego: EgoEstimator) -> None:
        self._config, self._transforms, self._ego = config, transforms, ego
        self._newest: Image | None = None
        self.problem: InputFault | None = None
        self._freeze_check = FreezeCheck()
        self._mount_check = MountCheck(config.vehicle, transforms, ego)
        self._used_at = -inf
        if config.perception.camera.enabled:
            _ = self._detector

    @cached_property
    def _detector(self) -> "CameraLanes":
        from alks_stack.driving.perception.camera.lanes import CameraLanes  # Loads OpenCV.

        return CameraLanes(self._config)

    def lanes(
        self,
        now: float,
        image: Image,
        info: CameraInfo | None,
        tracks: tuple[Track, ...],
        *,
        engaged: bool,
    ) -> Lanes:
        if image is not self._newest:
            self._newest, self.problem = image, self._process(now, image, info, tracks, engaged)
        return self._detector.lanes(now)

    def _process(
        self,
        now: float,
        image: Image,
        info: CameraInfo | None,
        tracks: tuple[Track, ...],
        engaged: bool,
    ) -> InputFault | None:
        name = frame_name(image.frame)
        if abs(now - image.stamp) > MAX_CLOCK_OFFSET:
            return clock_fault(name, image.stamp, now)
        if info is None:
            return InputFault(SensingFault.SENSOR_LOST, f"'{name}' sends images but no CameraInfo.")
        mount = self._transforms.lookup(name, image.stamp)
        if mount is None:
            return InputFault(
                SensingFault.NO_TRANSFORM, f"'{name}' {self._transforms.failure_reason(name)}."
            )
        if reason := self._mount_check.fault_reason(name, mount, image.stamp, engaged=engaged):
            return InputFault(SensingFault.SENSOR_IMPLAUSIBLE, f"'{name}' {reason}")
        if self._freeze_check.is_stale(image, self._ego.travelled):
            overdue = image.stamp - self._used_at > self._config.perception.sensor_timeout
            return (
                InputFault(SensingFault.SENSOR_IMPLAUSIBLE, f"'{name}' {FROZEN}")
                if overdue
                else None
            )
        detector, self._used_at = self._detector, image.stamp
        detector.update(image, info, mount, self._ego.pose_at(image.stamp), tracks)
        return InputFault(SensingFault.SENSOR_LOST, detector.problem) if detector.problem else None
