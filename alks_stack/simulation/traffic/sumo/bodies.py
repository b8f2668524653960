"""From SUMO's points on a straight road to bodies that steer along the real one."""

from math import asin, cos, sin

from alks_stack.core.geometry.plane import clamp, rotate
from alks_stack.core.maps.curve import Curve
from alks_stack.core.types.truth import Body
from alks_stack.simulation.scenario import FRAME_TIME
from alks_stack.simulation.traffic.scripted import Shape
from alks_stack.simulation.traffic.sumo.layout import LANE_WIDTH, LANES

_WIDTH = (LANES + 1) * LANE_WIDTH
_REAR_AXLE = 0.8  # of the length, behind the front
# SUMO may end a sideways move within one step, and now and then it jumps by most of a metre.
_STEERING_LAG = 0.25  # s
_LATERAL_SPEED_STEP = (
    4.0 * FRAME_TIME
)  # m/s by which the front's sideways speed can change in a frame


class RoadProjection:
    """Converts between SUMO's straight road (s, y) and the curved road in the map."""

    def __init__(self, line: Curve, *, left_hand_traffic: bool) -> None:
        self.line = line
        self.inwards = -1.0 if left_hand_traffic else 1.0

    def t(self, y: float) -> float:
        return self.inwards * (y - _WIDTH)

    def to_sumo(self, x: float, y: float, near: float) -> tuple[float, float]:
        s, t, _ = self.line.project(x, y, near)
        return s, _WIDTH + self.inwards * t


class SmoothedVehicle:
    """A vehicle whose front follows SUMO's position, and whose rear axle trails the front."""

    __slots__ = (
        "_front",
        "_front_lateral_speed",
        "_lateral_speed",
        "_name",
        "_rear",
        "_s",
        "_shape",
        "_speed",
    )

    def __init__(self, name: str, shape: Shape, s: float, y: float) -> None:
        self._name, self._shape = name, shape
        self._s, self._front, self._rear = s, y, y
        self._speed = self._lateral_speed = self._front_lateral_speed = 0.0

    def move(self, s: float, y: float, speed: float) -> None:
        wanted = (y - self._front) / _STEERING_LAG
        self._front_lateral_speed += clamp(
            wanted - self._front_lateral_speed, -_LATERAL_SPEED_STEP, _LATERAL_SPEED_STEP
        )
        front = self._front_lateral_speed * FRAME_TIME
        rear = (self._front - self._rear) * speed * FRAME_TIME / (_REAR_AXLE * self._shape.length)
        self._s, self._speed = s, speed
        self._front += front
        self._rear += rear
        self._lateral_speed = (front + (rear - front) / (2 * _REAR_AXLE)) / FRAME_TIME

    def body(self, road: RoadProjection) -> Body:
        length = self._shape.length
        sin_yaw = clamp((self._front - self._rear) / (_REAR_AXLE * length), -1.0, 1.0)
        s, t = self._s - length / 2, road.t(self._front - sin_yaw * length / 2)
        x, y, heading = road.line.pose(s, t)
        along = self._speed * (1 - road.line.curvature(s) * t)
        velocity = rotate(along, road.inwards * self._lateral_speed, heading)
        return self._shape.body(
            self._name, (x, y, heading + road.inwards * asin(sin_yaw)), *velocity
        )


def front_of(body: Body) -> tuple[float, float]:
    reach = body.length / 2
    return body.x + reach * cos(body.heading), body.y + reach * sin(body.heading)
