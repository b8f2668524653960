"""Brings the odometry to base_link and into the map's frame (REP-105), or says why it cannot."""

from math import atan2, hypot

from alks_stack.core.config.perception import PerceptionConfig
from alks_stack.core.debounce import Debounce
from alks_stack.core.geometry.plane import rotate, wrap_angle
from alks_stack.core.types.vehicle import Odometry
from alks_stack.core.types.world import SensingFault
from alks_stack.driving.localization.transforms import BASE_LINK, Matrix, TransformTree, frame_name
from alks_stack.driving.validation.input_fault import InputFault

_MAP = "map"
_ON_BASE_LINK = ("", BASE_LINK, "base_footprint")  # REP-120: the last is straight below it
_POSITION_TOLERANCE, _HEADING_TOLERANCE = 0.3, 0.02  # m and rad
_STAMP_TOLERANCE = 0.1  # s by which a transform's stamp may differ from that of the same pose
_CONFIRMATION_TIME = 0.25  # s


class OdometryFrames:
    """Transforms odometry to base_link and the map frame. Without a map, any fixed frame works."""

    def __init__(self, config: PerceptionConfig, transforms: TransformTree, topic: str) -> None:
        self._transforms, self._topic = transforms, topic
        self._declared = bool(config.map_frame)
        self._map_frame = frame_name(config.map_frame or config.odom_frame)
        self._contradicted = Debounce(_CONFIRMATION_TIME)
        self.frame = frame_name(config.odom_frame)  # of the pose that `transform` gives
        self.problem: InputFault | None = None

    def transform(self, odometry: Odometry, *, mapped: bool) -> Odometry | None:
        """None if the odometry cannot be transformed; `problem` then says why."""
        frame, child = frame_name(odometry.frame) or self.frame, frame_name(odometry.child_frame)
        self.frame, self.problem, stamp = frame, None, odometry.stamp
        if child not in _ON_BASE_LINK:
            mount = self._transforms.lookup(BASE_LINK, stamp, child)
            if mount is None:
                reason = self._transforms.failure_reason(child)
                return self._reject(f"is the odometry of '{child}', which {reason}")
            odometry = _to_base_link(odometry, mount)
        if not mapped:
            return odometry
        if self._contradicted.lasted(stamp, self._contradicts_tf(odometry, frame)):
            return self._reject(
                f"and /tf put {BASE_LINK} in different places in '{frame}': it may be an antenna's"
                " pose, or two nodes may estimate that frame"
            )
        return self._to_map_frame(odometry, frame)

    def _contradicts_tf(self, odometry: Odometry, frame: str) -> bool:
        pose = self._transforms.lookup(BASE_LINK, odometry.stamp, frame)
        if pose is None:
            return False
        x, y, heading = _planar_pose(pose)
        along, across = rotate(x - odometry.x, y - odometry.y, -odometry.heading)
        turn = abs(wrap_angle(heading - odometry.heading))
        return (
            abs(along) > _POSITION_TOLERANCE + _STAMP_TOLERANCE * abs(odometry.speed)
            or abs(across) > _POSITION_TOLERANCE
            or turn > _HEADING_TOLERANCE + _STAMP_TOLERANCE * abs(odometry.yaw_rate)
        )

    def _to_map_frame(self, odometry: Odometry, frame: str) -> Odometry | None:
        target, transforms = self._map_frame, self._transforms
        if not self._declared and target != _MAP and transforms.route(target, _MAP):
            apart = transforms.lookup(target, odometry.stamp, _MAP)
            x, y, heading = (0.0, 0.0, 0.0) if apart is None else _planar_pose(apart)
            dx, dy = rotate(odometry.x, odometry.y, heading)
            if hypot(x + dx - odometry.x, y + dy - odometry.y) > _POSITION_TOLERANCE:
                return self._reject(
                    f"is in '{frame}', and /tf has '{target}' and '{_MAP}' in different places:"
                    " set perception.map_frame to the one that the map is drawn in"
                )
        linked = transforms.route(frame, target)
        if frame == target or (frame == _MAP and not (linked or self._declared)):
            return odometry
        pose = transforms.lookup(frame, odometry.stamp, target)
        if pose is None:
            reason = (
                "/tf is late or on another clock"
                if linked
                else "publish a transform between them, or set perception.map_frame"
            )
            return self._reject(f"is in '{frame}', but the map is in '{target}': {reason}")
        self.frame = target
        x, y, heading = _planar_pose(pose)
        dx, dy = rotate(odometry.x, odometry.y, heading)
        return odometry._replace(x=x + dx, y=y + dy, heading=wrap_angle(odometry.heading + heading))

    def _reject(self, reason: str) -> Odometry | None:
        self.problem = InputFault(SensingFault.NO_TRANSFORM, f"'{self._topic}' {reason}.")
        return None


def _planar_pose(pose: Matrix) -> tuple[float, float, float]:
    return float(pose[0, 3]), float(pose[1, 3]), atan2(pose[1, 0], pose[0, 0])


def _to_base_link(odometry: Odometry, mount: Matrix) -> Odometry:
    """`mount` is where base_link is in the odometry's child frame, which may be upside down."""
    x, y, heading = _planar_pose(mount)
    up = 1.0 if mount[2, 2] > 0 else -1.0
    dx, dy = rotate(x, up * y, odometry.heading)
    vx, vy = odometry.speed - odometry.yaw_rate * y, odometry.lateral_speed + odometry.yaw_rate * x
    speed, lateral_speed = rotate(vx, up * vy, -up * heading)
    return odometry._replace(
        x=odometry.x + dx,
        y=odometry.y + dy,
        heading=wrap_angle(odometry.heading + up * heading),
        speed=speed,
        lateral_speed=lateral_speed,
        yaw_rate=up * odometry.yaw_rate,
        child_frame=BASE_LINK,
    )
