"""Standard messages, built by hand."""

from collections.abc import Sequence
from math import cos, sin
from typing import Any

import numpy as np

from alks_stack.core.types.raw import PointCloud
from alks_stack.runtime.conversions.backend import MessageBackend

RosMessage = Any  # an rclpy or a rosbags message
Vector3 = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # w, x, y, z

_DATATYPES = {"<u2": 4, "<f4": 7}
_BOX = 1


def about_z(yaw: float) -> Quaternion:
    return cos(yaw / 2), 0.0, 0.0, sin(yaw / 2)


class MessageBuilder:
    """Builds ROS messages. Fields that are not given stay zero, as most drivers leave them."""

    def __init__(self, backend: MessageBackend) -> None:
        self._backend = backend
        self.header, self.time = backend.header, backend.time

    def __call__(self, name: str, /, **fields: object) -> RosMessage:
        """`name` is `package/Type`, or a bare type of geometry_msgs."""
        package, _, kind = name.rpartition("/")
        return self._backend.blank(f"{package or 'geometry_msgs'}/msg/{kind}", **fields)

    def xyz(self, values: Sequence[float], kind: str = "Vector3") -> RosMessage:
        return self(kind, **dict(zip("xyz", map(float, values), strict=True)))

    def turn(self, turn: Quaternion) -> RosMessage:
        return self("Quaternion", **dict(zip("wxyz", map(float, turn), strict=True)))

    def pose(self, position: Vector3, yaw: float) -> RosMessage:
        return self(
            "Pose", position=self.xyz(position, "Point"), orientation=self.turn(about_z(yaw))
        )

    def twist(self, vx: float, vy: float, yaw_rate: float = 0.0) -> RosMessage:
        return self("Twist", linear=self.xyz((vx, vy, 0)), angular=self.xyz((0, 0, yaw_rate)))

    def odometry(
        self, header: RosMessage, child: str, pose: RosMessage, twist: RosMessage
    ) -> RosMessage:
        return self(
            "nav_msgs/Odometry",
            header=header,
            child_frame_id=child,
            pose=self("PoseWithCovariance", pose=pose),
            twist=self("TwistWithCovariance", twist=twist),
        )

    def link(
        self, header: RosMessage, child: str, position: Vector3, turn: Quaternion
    ) -> RosMessage:
        moved = self("Transform", translation=self.xyz(position), rotation=self.turn(turn))
        link = self("TransformStamped", header=header, child_frame_id=child, transform=moved)
        return self("tf2_msgs/TFMessage", transforms=[link])

    def box(
        self, pose: RosMessage, twist: RosMessage, size: Vector3, **fields: object
    ) -> RosMessage:
        dimensions = self._backend.sequence("d", tuple(map(float, size)))
        shape = self("shape_msgs/SolidPrimitive", type=_BOX, dimensions=dimensions)
        return self("derived_object_msgs/Object", pose=pose, twist=twist, shape=shape, **fields)

    def cloud(self, cloud: PointCloud, frame: str, layout: Sequence[tuple[str, str]]) -> RosMessage:
        """A PointCloud2 whose points have no padding."""
        points = np.zeros(len(cloud.points), list(layout))
        for axis in "xyz":
            points[axis] = cloud.points[axis]
        offsets = np.cumsum([0, *(np.dtype(code).itemsize for _, code in layout)]).tolist()
        fields = [
            self("sensor_msgs/PointField", name=name, offset=at, datatype=_DATATYPES[code], count=1)
            for (name, code), at in zip(layout, offsets, strict=False)
        ]
        return self(
            "sensor_msgs/PointCloud2",
            header=self.header(cloud.stamp, frame),
            height=1,
            width=len(points),
            fields=fields,
            point_step=points.itemsize,
            row_step=points.nbytes,
            data=self._backend.sequence("B", points.tobytes()),
        )
