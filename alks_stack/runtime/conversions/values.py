"""Stamps and headings, converted so that they come back with the same bits."""

from itertools import product
from math import atan2, cos, floor, remainder, sin, tau, ulp
from typing import Any, TypeAlias

from transforms3d.euler import quat2euler

Message: TypeAlias = Any  # an rclpy or rosbags object; their classes exist only at run time

_NANOSECONDS = 10**9
_ULP_STEPS = sorted(product(range(-2, 3), repeat=2), key=lambda steps: sum(map(abs, steps)))


class MalformedMessageError(ValueError):
    """A message that has the right type but makes no sense. Hosts drop it and report it."""


def seconds(stamp: Message) -> float:
    """A builtin_interfaces/Time as a float. Dividing whole numbers rounds only once."""
    return (int(stamp.sec) * _NANOSECONDS + int(stamp.nanosec)) / _NANOSECONDS


def split_seconds(time: float) -> tuple[int, int]:
    """The `sec` and `nanosec` of a time."""
    whole = floor(time)
    carry, nanosec = divmod(round((time - whole) * 1e9), _NANOSECONDS)
    return whole + carry, nanosec


def heading_of(q: Message) -> float:
    """The yaw of a geometry_msgs/Quaternion, from -pi to pi."""
    if q.x or q.y:
        _roll, _pitch, yaw = quat2euler((q.w, q.x, q.y, q.z))
        return float(yaw)
    if not (q.z or q.w):
        raise MalformedMessageError("its orientation is all zeros, which is not a rotation")
    return 2 * (atan2(q.z, q.w) if q.w >= 0 else atan2(-q.z, -q.w))


def planar_quaternion(heading: float) -> tuple[float, float]:
    """The z and w of a turn about the vertical.

    Sine and cosine round, so the last digits are chosen to give the same heading back. Otherwise
    a run over ROS would drift away from the same run in one process.
    """
    half = remainder(heading, tau) / 2
    z, w = sin(half), cos(half)
    for z_steps, w_steps in _ULP_STEPS:
        candidate = z + z_steps * ulp(z), w + w_steps * ulp(w)
        if atan2(*candidate) == half:
            return candidate
    return z, w
