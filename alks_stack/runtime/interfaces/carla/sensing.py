"""The bridge's ground truth as the graph's inputs."""

from math import copysign, degrees, hypot, isfinite, nan
from statistics import fmean
from typing import NamedTuple

from alks_stack.core.geometry.plane import rotate, wrap_angle
from alks_stack.core.types.objects import Detection, DetectionList, ObjectClass
from alks_stack.core.types.vehicle import Odometry
from alks_stack.runtime.conversions.motion import decode_odometry
from alks_stack.runtime.conversions.values import MalformedMessageError, Message

_REACH = 250.0  # m; the bridge lists every actor of the town
_OTHER_LEVEL, _STEEPEST = 3.0, 0.08  # m, and m per m, beyond which a road passes over or under
_NARROWEST = 0.5  # m; the boxes of some two-wheelers have no width
_TWO_WHEELER_WIDTH, _BICYCLE_LENGTH, _CAR_LENGTH = 1.2, 1.9, 6.0  # m


class VehicleGeometry(NamedTuple):
    """What vehicle_info says of our vehicle."""

    rear_axle: float  # m ahead of the actor's origin, so negative
    wheelbase: float  # m
    full_lock: float  # rad
    full_braking: float  # m/s² that the brakes' torque could give; NaN if unknown


def build_of(info: Message) -> VehicleGeometry:
    wheels = list(info.wheels)
    places = [wheel.position.x for wheel in wheels]
    lock = max((wheel.max_steer_angle for wheel in wheels), default=0.0)
    if not (isfinite(sum(places)) and 0 < degrees(lock) < 90 and max(places) > min(places)):
        raise MalformedMessageError("its wheels give no wheelbase or no steering angle")
    middle = (max(places) + min(places)) / 2
    rear, front = fmean(x for x in places if x < middle), fmean(x for x in places if x >= middle)
    known = info.mass > 0 and all(wheel.radius > 0 for wheel in wheels)
    # CARLA gives the radius in centimetres, and the bridge passes it on.
    force = sum(100 * wheel.max_brake_torque / wheel.radius for wheel in wheels) if known else nan
    return VehicleGeometry(rear, front - rear, lock, force / info.mass if known else nan)


def rear_axle(odometry: Message, speed: float, build: VehicleGeometry) -> Odometry:
    """The bridge gives the actor's origin. Its twist is wrong on slopes, but for the sign."""
    origin = decode_odometry(odometry)
    dx, dy = rotate(build.rear_axle, 0.0, origin.heading)
    return origin._replace(
        x=origin.x + dx,
        y=origin.y + dy,
        speed=copysign(speed, origin.speed),
        lateral_speed=origin.lateral_speed + origin.yaw_rate * build.rear_axle,
        child_frame="base_link",
    )


def around(listed: DetectionList, heights: list[float], ego: Odometry) -> DetectionList:
    """From the map's frame into base_link. `heights` are above our own vehicle's origin."""
    seen = []
    for found, height in zip(listed.detections, heights, strict=True):
        x, y = rotate(found.x - ego.x, found.y - ego.y, -ego.heading)
        distance = hypot(x, y)
        if distance > _REACH or abs(height) > _OTHER_LEVEL + _STEEPEST * distance:
            continue
        vx, vy = rotate(found.vx, found.vy, -ego.heading)
        heading, width = wrap_angle(found.heading - ego.heading), max(found.width, _NARROWEST)
        size = found.length, width, found.height
        seen.append(Detection(x, y, heading, *size, vx, vy, _kind(found)))
    return listed._replace(frame="base_link", detections=tuple(seen))


def _kind(found: Detection) -> ObjectClass:
    """The bridge calls every vehicle a car."""
    if found.kind is not ObjectClass.CAR:
        return found.kind
    if found.width < _TWO_WHEELER_WIDTH:
        return ObjectClass.BICYCLE if found.length < _BICYCLE_LENGTH else ObjectClass.MOTORCYCLE
    return ObjectClass.TRUCK if found.length > _CAR_LENGTH else ObjectClass.CAR
