"""Odometry, inertial readings, paths and transforms as standard messages."""

import numpy as np

from alks_stack.core.types.raw import Imu, Transform
from alks_stack.core.types.vehicle import Odometry
from alks_stack.core.types.world import PlannedPath
from alks_stack.runtime.conversions.backend import MessageBackend
from alks_stack.runtime.conversions.values import Message, heading_of, planar_quaternion, seconds

IMU = "sensor_msgs/msg/Imu"
ODOMETRY = "nav_msgs/msg/Odometry"
PATH = "nav_msgs/msg/Path"
TF_MESSAGE = "tf2_msgs/msg/TFMessage"


def vector(family: MessageBackend, x: float, y: float, z: float) -> Message:
    return family.new("geometry_msgs/msg/Vector3", x=float(x), y=float(y), z=float(z))


def point(family: MessageBackend, x: float, y: float, z: float = 0.0) -> Message:
    return family.new("geometry_msgs/msg/Point", x=float(x), y=float(y), z=float(z))


def quaternion(family: MessageBackend, w: float, x: float, y: float, z: float) -> Message:
    return family.new(
        "geometry_msgs/msg/Quaternion", x=float(x), y=float(y), z=float(z), w=float(w)
    )


def pose(
    family: MessageBackend, x: float, y: float, heading: float, height: float = 0.0
) -> Message:
    z, w = planar_quaternion(heading)
    return family.new(
        "geometry_msgs/msg/Pose",
        position=point(family, x, y, height),
        orientation=quaternion(family, w, 0.0, 0.0, z),
    )


def _xyz(message: Message) -> tuple[float, float, float]:
    return message.x, message.y, message.z


def encode_odometry(family: MessageBackend, odometry: Odometry) -> Message:
    twist = family.new(
        "geometry_msgs/msg/Twist",
        linear=vector(family, odometry.speed, odometry.lateral_speed, 0.0),
        angular=vector(family, 0.0, 0.0, odometry.yaw_rate),
    )
    return family.new(
        ODOMETRY,
        header=family.header(odometry.stamp, odometry.frame),
        child_frame_id=odometry.child_frame,
        pose=family.new(
            "geometry_msgs/msg/PoseWithCovariance",
            pose=pose(family, odometry.x, odometry.y, odometry.heading),
            covariance=np.zeros(36),
        ),
        twist=family.new(
            "geometry_msgs/msg/TwistWithCovariance", twist=twist, covariance=np.zeros(36)
        ),
    )


def decode_odometry(message: Message) -> Odometry:
    place, twist = message.pose.pose, message.twist.twist
    return Odometry(
        seconds(message.header.stamp),
        place.position.x,
        place.position.y,
        heading_of(place.orientation),
        twist.linear.x,
        twist.linear.y,
        twist.angular.z,
        message.header.frame_id,
        message.child_frame_id,
    )


def encode_imu(family: MessageBackend, imu: Imu) -> Message:
    return family.new(
        IMU,
        header=family.header(imu.stamp, imu.frame),
        orientation=quaternion(family, 1.0, 0.0, 0.0, 0.0),
        orientation_covariance=np.array([-1.0] + [0.0] * 8),  # the message's "no orientation"
        angular_velocity=vector(family, *imu.turn_rate),
        angular_velocity_covariance=np.zeros(9),
        linear_acceleration=vector(family, *imu.accel),
        linear_acceleration_covariance=np.zeros(9),
    )


def decode_imu(message: Message) -> Imu:
    return Imu(
        seconds(message.header.stamp),
        message.header.frame_id,
        _xyz(message.linear_acceleration),
        _xyz(message.angular_velocity),
    )


def encode_path(family: MessageBackend, path: PlannedPath) -> Message:
    header = family.header(path.stamp, "odom")
    poses = [
        family.new("geometry_msgs/msg/PoseStamped", header=header, pose=pose(family, x, y, heading))
        for x, y, heading in zip(path.x, path.y, path.heading, strict=True)
    ]
    return family.new(PATH, header=header, poses=poses)


def decode_path(message: Message) -> PlannedPath:
    poses = [stamped.pose for stamped in message.poses]
    return PlannedPath(
        seconds(message.header.stamp),
        tuple(place.position.x for place in poses),
        tuple(place.position.y for place in poses),
        tuple(heading_of(place.orientation) for place in poses),
    )


def encode_transform(family: MessageBackend, *transforms: Transform) -> Message:
    entries = [
        family.new(
            "geometry_msgs/msg/TransformStamped",
            header=family.header(transform.stamp, transform.parent),
            child_frame_id=transform.child,
            transform=family.new(
                "geometry_msgs/msg/Transform",
                translation=vector(family, *transform.translation),
                rotation=quaternion(family, *transform.rotation),
            ),
        )
        for transform in transforms
    ]
    return family.new(TF_MESSAGE, transforms=entries)


def decode_transforms(message: Message, *, static: bool) -> tuple[Transform, ...]:
    return tuple(
        Transform(
            seconds(entry.header.stamp),
            entry.header.frame_id,
            entry.child_frame_id,
            _xyz(entry.transform.translation),
            (entry.transform.rotation.w, *_xyz(entry.transform.rotation)),
            static,
        )
        for entry in message.transforms
    )
