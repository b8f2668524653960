"""Two drive-by-wire cars: one that speaks ackermann_msgs, and one with Autoware's interface."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from math import inf

from alks_stack.core import topics
from alks_stack.core.config import Config
from alks_stack.core.types.objects import DetectionList, ObjectClass
from alks_stack.core.types.vehicle import Chassis
from alks_stack.runtime.conversions.backend import MessageBackend
from alks_stack.runtime.conversions.external_topic import ExternalTopic
from alks_stack.simulation.emulators.base import (
    CABIN,
    CLOUD,
    OBJECT_ARRAY,
    TF,
    Outgoing,
    VehicleEmulator,
)
from alks_stack.simulation.emulators.message_builder import RosMessage, about_z

_MAP = ExternalTopic("/vehicle/opendrive", "std_msgs/msg/String", latched=True)
_STATIC = ExternalTopic("/tf_static", TF, latched=True)
_POINTS = ExternalTopic("/velodyne_points", CLOUD)
_OBJECT_TOPICS = {
    name: ExternalTopic(f"/sensors/{name}", OBJECT_ARRAY) for name in ("objects", "standby")
}
_COMMON_TOPICS = (CABIN, _MAP, _STATIC, _POINTS, *_OBJECT_TOPICS.values())

_VELODYNE = (
    *((name, "<f4") for name in ("x", "y", "z", "intensity")),
    ("ring", "<u2"),
    ("time", "<f4"),
)
_CLASSES = {
    ObjectClass.PEDESTRIAN: 4,
    ObjectClass.BICYCLE: 5,
    ObjectClass.CAR: 6,
    ObjectClass.TRUCK: 7,
    ObjectClass.MOTORCYCLE: 8,
    ObjectClass.OBSTACLE: 10,
}
_COMMAND_TIMEOUT = 0.1  # s without a command, after which the driver has the controls again
_SPEED_TIME_CONSTANT = 0.2  # s


class _ResearchCar(VehicleEmulator):
    """A car whose object sensor is on the front bumper and reports in its own frame."""

    def __init__(self, config: Config, backend: MessageBackend) -> None:
        super().__init__(config, backend)
        self._command: RosMessage = None
        self._commanded_at = -inf

    @staticmethod
    def sources(config: Config) -> list[Mapping[str, str]]:
        object_source = {"role": "objects", "range_behind": str(config.system.range_behind)}
        wanted = {_MAP: {"role": "map"}, **dict.fromkeys(_OBJECT_TOPICS.values(), object_source)}
        if config.simulation.sensors == "lidar":
            wanted[_POINTS] = {"role": "lidar"}
        return [{"topic": port.name, **source} for port, source in wanted.items()]

    def _convert_frame(self, now: float) -> Iterator[Outgoing]:
        new, front = self.new, self.config.vehicle.front
        for road in self.buffered(topics.MAP):
            yield _MAP, new("std_msgs/String", data=road.opendrive)
        if self.buffered(topics.OBJECTS):  # repeated, for a node that has restarted in lockstep
            base = new.header(now, "base_link")
            yield _STATIC, new.link(base, "bumper", (front, 0, 0), about_z(0))
        for link in self.buffered(topics.TRANSFORMS):
            parent = new.header(now, link.parent)
            yield _STATIC, new.link(parent, "velodyne", link.translation, link.rotation)
        for chassis in self.buffered(topics.CHASSIS):
            yield from self._reports(chassis)
        for cloud in self.buffered(topics.LIDAR):
            yield _POINTS, new.cloud(cloud, "velodyne", _VELODYNE)
        # The message cannot report a blind sensor, so the sensor's driver stops sending.
        for object_list in (
            object_list for object_list in self.buffered(topics.OBJECTS) if not object_list.blind
        ):
            yield _OBJECT_TOPICS[object_list.sensor], self._object_array(object_list, front)

    def _object_array(self, object_list: DetectionList, front: float) -> RosMessage:
        new = self.new
        objects = [
            new.box(
                new.pose(
                    (detection.x - front, detection.y, detection.height / 2), detection.heading
                ),
                new.twist(detection.vx, detection.vy),
                (detection.length, detection.width, detection.height),
                classification=_CLASSES.get(detection.kind, 0),
            )
            for detection in object_list.detections
        ]
        header = new.header(object_list.stamp, "bumper")
        return new("derived_object_msgs/ObjectArray", header=header, objects=objects)

    def _odometry(self, port: ExternalTopic, frame: str) -> Iterator[Outgoing]:
        new = self.new
        for ego in self.buffered(topics.ODOMETRY):
            pose = new.pose((ego.x, ego.y, 0), ego.heading)
            twist = new.twist(ego.speed, ego.lateral_speed, ego.yaw_rate)
            yield port, new.odometry(new.header(ego.stamp, frame), "base_link", pose, twist)

    def _command_is_fresh(self, now: float) -> bool:
        return now - self._commanded_at <= _COMMAND_TIMEOUT

    @abstractmethod
    def _reports(self, chassis: Chassis) -> Iterator[Outgoing]: ...


class AckermannCar(_ResearchCar):
    """A car that tracks the commanded speed, within the commanded acceleration."""

    _DRIVE = "ackermann_msgs/msg/AckermannDriveStamped"
    _ODOMETRY = ExternalTopic("/odom", "nav_msgs/msg/Odometry")
    _STATE = ExternalTopic("/vehicle/ackermann_state", _DRIVE)

    publications = (*_COMMON_TOPICS, _ODOMETRY, _STATE)
    subscriptions = (ExternalTopic("/ackermann_cmd", _DRIVE),)

    @staticmethod
    def sources(config: Config) -> list[Mapping[str, str]]:
        state = AckermannCar._STATE
        speed = {"topic": state.name, "role": "speed", "type": state.ros_type}
        return [*_ResearchCar.sources(config), speed]

    def on_command(self, _name: str, message: RosMessage, now: float) -> None:
        self._command, self._commanded_at = message.drive, now

    def _reports(self, chassis: Chassis) -> Iterator[Outgoing]:
        new = self.new
        yield from self._odometry(self._ODOMETRY, "odom")
        state = new(
            "ackermann_msgs/AckermannDrive",
            speed=float(chassis.speed),
            steering_angle=float(chassis.steering_angle),
        )
        header = new.header(chassis.stamp, "base_link")
        yield self._STATE, new("ackermann_msgs/AckermannDriveStamped", header=header, drive=state)

    def _actuation(self, now: float) -> tuple[float, float] | None:
        if not self._command_is_fresh(now):
            return None
        drive = self._command
        accel_limit = abs(drive.acceleration) or inf
        wanted = (drive.speed - self.latest(topics.CHASSIS).speed) / _SPEED_TIME_CONSTANT
        return max(
            -accel_limit, min(wanted if drive.speed else -inf, accel_limit)
        ), drive.steering_angle


class AutowareCar(_ResearchCar):
    """A car that tracks the commanded acceleration, and is in manual mode without commands."""

    _ODOMETRY = ExternalTopic("/localization/kinematic_state", "nav_msgs/msg/Odometry")
    _SPEED = ExternalTopic(
        "/vehicle/status/velocity_status", "autoware_vehicle_msgs/msg/VelocityReport"
    )
    _WHEEL = ExternalTopic(
        "/vehicle/status/steering_status", "autoware_vehicle_msgs/msg/SteeringReport"
    )
    _MODE = ExternalTopic(
        "/vehicle/status/control_mode", "autoware_vehicle_msgs/msg/ControlModeReport"
    )
    _AUTONOMOUS, _MANUAL = 1, 4

    publications = (*_COMMON_TOPICS, _ODOMETRY, _SPEED, _WHEEL, _MODE)
    subscriptions = (
        ExternalTopic("/control/command/control_cmd", "autoware_control_msgs/msg/Control"),
    )

    def on_command(self, _name: str, message: RosMessage, now: float) -> None:
        self._command, self._commanded_at = message, now

    def _reports(self, chassis: Chassis) -> Iterator[Outgoing]:
        new, stamp = self.new, self.new.time(chassis.stamp)
        yield from self._odometry(self._ODOMETRY, "map")
        angle = float(chassis.steering_angle)
        wheel = new("autoware_vehicle_msgs/SteeringReport", stamp=stamp, steering_tire_angle=angle)
        yield self._WHEEL, wheel
        speed = new(
            "autoware_vehicle_msgs/VelocityReport",
            header=new.header(chassis.stamp, "base_link"),
            longitudinal_velocity=float(chassis.speed),
            heading_rate=float(chassis.yaw_rate),
        )
        yield self._SPEED, speed
        mode = self._AUTONOMOUS if self._command_is_fresh(chassis.stamp) else self._MANUAL
        yield self._MODE, new("autoware_vehicle_msgs/ControlModeReport", stamp=stamp, mode=mode)

    def _actuation(self, now: float) -> tuple[float, float] | None:
        if not self._command_is_fresh(now):
            return None
        longitudinal = self._command.longitudinal
        by_speed = (
            longitudinal.velocity - self.latest(topics.CHASSIS).speed
        ) / _SPEED_TIME_CONSTANT
        accel = longitudinal.acceleration if longitudinal.is_defined_acceleration else by_speed
        return accel, self._command.lateral.steering_tire_angle
