"""The bridge's ground truth as the graph's inputs."""

from math import copysign, degrees, hypot, isfinite, nan
from statistics import fmean
from typing import NamedTuple

from alks_stack.core.geometry.plane import rotate, wrap_angle
from alks_stack.core.types.objects import Detection, DetectionList, ObjectClass
from alks_stack.core.types.vehicle import Odometry
from alks_stack.runtime.conversions.motion import decode_odometry
from alks_stack.runtime.conversions.values import MalformedMessageError, Message

_MAX_RANGE = 250.0  # m; the bridge lists every actor of the town
_LEVEL_SEPARATION, _MAX_GRADE = (
    3.0,
    0.08,
)  # m, and m per m, beyond which a road passes over or under
_MIN_WIDTH = 0.5  # m; the boxes of some two-wheelers have no width
_TWO_WHEELER_WIDTH, _BICYCLE_LENGTH, _CAR_LENGTH = 1.2, 1.9, 6.0  # m


class VehicleGeometry(NamedTuple):
    """What vehicle_info says of our vehicle."""

    rear_axle: float  # m ahead of the actor's origin, so negative
    wheelbase: float  # m
    full_lock: float  # rad
    full_braking: float  # m/s² that the brakes' torque could give; NaN if unknown


def geometry_of(info: Message) -> VehicleGeometry:
    wheels = list(info.wheels)
    wheel_xs = [wheel.position.x for wheel in wheels]
    lock = max((wheel.max_steer_angle for wheel in wheels), default=0.0)
    if not (isfinite(sum(wheel_xs)) and 0 < degrees(lock) < 90 and max(wheel_xs) > min(wheel_xs)):
        raise MalformedMessageError("its wheels give no wheelbase or no steering angle")
    middle = (max(wheel_xs) + min(wheel_xs)) / 2
    rear, front = (
        fmean(x for x in wheel_xs if x < middle),
        fmean(x for x in wheel_xs if x >= middle),
    )
    known = info.mass > 0 and all(wheel.radius > 0 for wheel in wheels)
    # CARLA gives the radius in centimetres, and the bridge passes it on.
    force = sum(100 * wheel.max_brake_torque / wheel.radius for wheel in wheels) if known else nan
    return VehicleGeometry(rear, front - rear, lock, force / info.mass if known else nan)


def rear_axle(odometry: Message, speed: float, geometry: VehicleGeometry) -> Odometry:
    """Moves CARLA's odometry from the actor's origin to the rear axle.

    The bridge's twist is wrong on slopes, so only its sign is used.
    """
    origin = decode_odometry(odometry)
    dx, dy = rotate(geometry.rear_axle, 0.0, origin.heading)
    return origin._replace(
        x=origin.x + dx,
        y=origin.y + dy,
        speed=copysign(speed, origin.speed),
        lateral_speed=origin.lateral_speed + origin.yaw_rate * geometry.rear_axle,
        child_frame="base_link",
    )


def to_base_link(objects: DetectionList, heights: list[float], ego: Odometry) -> DetectionList:
    """Moves objects from the map into base_link. `heights` are above our vehicle's origin."""
    detections = []
    for detection, height in zip(objects.detections, heights, strict=True):
        x, y = rotate(detection.x - ego.x, detection.y - ego.y, -ego.heading)
        distance = hypot(x, y)
        if distance > _MAX_RANGE or abs(height) > _LEVEL_SEPARATION + _MAX_GRADE * distance:
            continue
        vx, vy = rotate(detection.vx, detection.vy, -ego.heading)
        heading, width = (
            wrap_angle(detection.heading - ego.heading),
            max(detection.width, _MIN_WIDTH),
        )
        size = detection.length, width, detection.height
        detections.append(Detection(x, y, heading, *size, vx, vy, _classify(detection)))
    return objects._replace(frame="base_link", detections=tuple(detections))


def _classify(detection: Detection) -> ObjectClass:
    """Guesses a vehicle's class from its size, since the bridge calls every one a car."""
    if detection.kind is not ObjectClass.CAR:
        return detection.kind
    if detection.width < _TWO_WHEELER_WIDTH:
        return ObjectClass.BICYCLE if detection.length < _BICYCLE_LENGTH else ObjectClass.MOTORCYCLE
    return ObjectClass.TRUCK if detection.length > _CAR_LENGTH else ObjectClass.CAR
