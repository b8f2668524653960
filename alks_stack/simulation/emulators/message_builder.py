"""Standard messages, built by hand."""

from collections.abc import Sequence
from math import cos, sin
from typing import Any

import numpy as np

from alks_stack.core.types.raw import PointCloud
from alks_stack.runtime.conversions.backend import MessageBackend

Built = Any  # an rclpy or a rosbags message
Triple = tuple[float, float, float]
Turn = tuple[float, float, float, float]  # w, x, y, z

_DATATYPES = {"<u2": 4, "<f4": 7}
_BOX = 1


def about_z(yaw: float) -> Turn:
    return cos(yaw / 2), 0.0, 0.0, sin(yaw / 2)


class MessageBuilder:
    """What is not given stays zero, as most drivers leave it."""

    def __init__(self, family: MessageBackend) -> None:
        self._family = family
        self.header, self.time = family.header, family.time

    def __call__(self, name: str, /, **fields: object) -> Built:
        """`name` is as a .msg file writes it, or that of one of geometry_msgs."""
        package, _, kind = name.rpartition("/")
        return self._family.blank(f"{package or 'geometry_msgs'}/msg/{kind}", **fields)

    def xyz(self, values: Sequence[float], kind: str = "Vector3") -> Built:
        return self(kind, **dict(zip("xyz", map(float, values), strict=True)))

    def turn(self, turn: Turn) -> Built:
        return self("Quaternion", **dict(zip("wxyz", map(float, turn), strict=True)))

    def pose(self, place: Triple, yaw: float) -> Built:
        return self("Pose", position=self.xyz(place, "Point"), orientation=self.turn(about_z(yaw)))

    def twist(self, vx: float, vy: float, yaw_rate: float = 0.0) -> Built:
        return self("Twist", linear=self.xyz((vx, vy, 0)), angular=self.xyz((0, 0, yaw_rate)))

    def odometry(self, header: Built, child: str, pose: Built, twist: Built) -> Built:
        return self(
            "nav_msgs/Odometry",
            header=header,
            child_frame_id=child,
            pose=self("PoseWithCovariance", pose=pose),
            twist=self("TwistWithCovariance", twist=twist),
        )

    def link(self, header: Built, child: str, place: Triple, turn: Turn) -> Built:
        moved = self("Transform", translation=self.xyz(place), rotation=self.turn(turn))
        link = self("TransformStamped", header=header, child_frame_id=child, transform=moved)
        return self("tf2_msgs/TFMessage", transforms=[link])

    def box(self, pose: Built, twist: Built, size: Triple, **fields: object) -> Built:
        dimensions = self._family.sequence("d", tuple(map(float, size)))
        shape = self("shape_msgs/SolidPrimitive", type=_BOX, dimensions=dimensions)
        return self("derived_object_msgs/Object", pose=pose, twist=twist, shape=shape, **fields)

    def cloud(self, cloud: PointCloud, frame: str, layout: Sequence[tuple[str, str]]) -> Built:
        """Packed with no padding."""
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
            data=self._family.sequence("B", points.tobytes()),
        )
