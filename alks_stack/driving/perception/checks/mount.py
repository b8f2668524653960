"""Notices a sensor's transform that no mount on this vehicle can have."""

from math import cos, pi, radians
from typing import NamedTuple

import numpy as np

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.units import STANDSTILL_SPEED
from alks_stack.driving.localization.ego_estimator import EgoEstimator
from alks_stack.driving.localization.transforms import BASE_LINK, Matrix, TransformTree, frame_name

_BRACKET, _MAST = 1.0, 3.0  # m beyond the body, and above its roof
_SHIFT, _TURN = 0.2, radians(2.0)  # m; rounding and a refined calibration change less
_MIN_TRAVEL = 5.0  # m over which a frame on /tf must keep its place to count as a mount
_MAX_SPEED, _MAX_TURN_RATE = 1.0, radians(20.0)  # m/s and rad/s of a sprung cab or a trailer


class _Sighting(NamedTuple):
    pose: Matrix
    stamp: float


def on_vehicle(pose: Matrix, vehicle: VehicleConfig) -> bool:
    """Whether a sensor at this pose could be mounted on the vehicle.

    Below base_link is allowed, since some rigs have it at a unit on the roof.
    """
    x, y, z = pose[:3, 3].tolist()
    return bool(
        abs(x - vehicle.centre) <= vehicle.length / 2 + _BRACKET
        and abs(y) <= vehicle.width / 2 + _BRACKET
        and -vehicle.height - _BRACKET <= z <= vehicle.height + _MAST
    )


class MountCheck:
    """Checks sensor mounts. A frame on /tf may move, as a map or a cab does, but not leap."""

    def __init__(
        self, vehicle: VehicleConfig, transforms: TransformTree, ego: EgoEstimator
    ) -> None:
        self._vehicle, self._transforms, self._ego = vehicle, transforms, ego
        self._accepted: dict[str, Matrix] = {}
        self._first_seen: dict[str, tuple[Matrix, float]] = {}  # a pose, and the way driven by then
        self._anchors: dict[str, tuple[Matrix, float]] = {}  # likewise, but a mount may sway
        self._settled: dict[str, _Sighting] = {}  # the last sound pose of each mount on /tf
        self._leapt: set[str] = set()

    def fault_reason(self, frame: str, pose: Matrix, stamp: float, *, engaged: bool) -> str:
        """Why a sensor in this frame cannot be used, as the end of a sentence; empty if it can."""
        frame = frame_name(frame)
        if frame == BASE_LINK or pose is self._accepted.get(frame):
            return ""
        origin = self._transforms.static_origin(frame)
        if not on_vehicle(pose, self._vehicle) and (
            origin or self._moves_with_vehicle(frame, pose)
        ):
            return (
                f"is off the vehicle: {origin or '/tf'} puts the frame '{frame}' at"
                f" {_format_position(pose)} in base_link. Is a unit wrong, or the vehicle's size?"
            )
        if not engaged and abs(self._ego.state.speed) <= STANDSTILL_SPEED:
            self._accepted.pop(frame, None)
            self._settled.pop(frame, None)
            self._leapt.discard(frame)
        if origin:
            change = _describe_change(self._accepted.setdefault(frame, pose), pose)
        else:
            change = self._describe_leap(frame, pose, stamp)
        return change and (
            f"has a mount that changed while driving: on {'/tf_static' if origin else '/tf'}, the"
            f" frame '{frame}' has {change}. Do two nodes publish it?"
        )

    def _describe_leap(self, frame: str, pose: Matrix, stamp: float) -> str:
        last = self._settled.get(frame)
        if last is None:
            anchor = self._anchors.get(frame)
            if anchor is None or _describe_change(anchor[0], pose):
                self._anchors[frame] = pose, self._ego.travelled
            elif self._ego.travelled - anchor[1] >= _MIN_TRAVEL:
                self._settled[frame] = _Sighting(pose, stamp)
            return ""
        elapsed = 0.0 if frame in self._leapt else abs(stamp - last.stamp)
        if change := _describe_change(last.pose, pose, elapsed):
            self._leapt.add(frame)
        else:
            self._leapt.discard(frame)
            self._settled[frame] = _Sighting(pose, stamp)
        return change

    def _moves_with_vehicle(self, frame: str, pose: Matrix) -> bool:
        """Whether it is a mount that is repeated on /tf."""
        first = self._first_seen.get(frame)
        if first is None or not np.array_equal(pose, first[0]):
            first = self._first_seen[frame] = pose, self._ego.travelled
        return self._ego.travelled - first[1] >= _MIN_TRAVEL


def _describe_change(old: Matrix, new: Matrix, elapsed: float = 0.0) -> str:
    """Empty if it is no more than a moving mount may cover in the `elapsed` time."""
    if np.linalg.norm(new[:3, 3] - old[:3, 3]) > _SHIFT + _MAX_SPEED * elapsed:
        return f"moved from {_format_position(old)} to {_format_position(new)}"
    cosine = (np.vdot(old[:3, :3], new[:3, :3]) - 1) / 2
    return "turned" if cosine < cos(min(_TURN + _MAX_TURN_RATE * elapsed, pi)) else ""


def _format_position(pose: Matrix) -> str:
    return "({:.1f}, {:.1f}, {:.1f}) m".format(*pose[:3, 3])
