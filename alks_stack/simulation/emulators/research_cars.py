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
    Said,
    VehicleEmulator,
)
from alks_stack.simulation.emulators.message_builder import Built, about_z

_MAP = ExternalTopic("/vehicle/opendrive", "std_msgs/msg/String", latched=True)
_STATIC = ExternalTopic("/tf_static", TF, latched=True)
_POINTS = ExternalTopic("/velodyne_points", CLOUD)
_LISTS = {name: ExternalTopic(f"/sensors/{name}", OBJECT_ARRAY) for name in ("objects", "standby")}
_SHARED = (CABIN, _MAP, _STATIC, _POINTS, *_LISTS.values())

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
_TIME_OUT = 0.1  # s without a command, after which the driver has the controls again
_SPEED_LOOP = 0.2  # s


class _ResearchCar(VehicleEmulator):
    """Its object sensor is on the front bumper, and reports in a frame of its own."""

    def __init__(self, config: Config, family: MessageBackend) -> None:
        super().__init__(config, family)
        self._command: Built = None
        self._commanded_at = -inf

    @staticmethod
    def sources(config: Config) -> list[Mapping[str, str]]:
        listed = {"role": "objects", "range_behind": str(config.system.range_behind)}
        wanted = {_MAP: {"role": "map"}, **dict.fromkeys(_LISTS.values(), listed)}
        if config.simulation.sensors == "lidar":
            wanted[_POINTS] = {"role": "lidar"}
        return [{"topic": port.name, **source} for port, source in wanted.items()]

    def _convert_frame(self, now: float) -> Iterator[Said]:
        new, front = self.new, self.config.vehicle.front
        for road in self.news(topics.MAP):
            yield _MAP, new("std_msgs/String", data=road.opendrive)
        if self.news(topics.OBJECTS):  # again and again, for a node that has restarted in lockstep
            base = new.header(now, "base_link")
            yield _STATIC, new.link(base, "bumper", (front, 0, 0), about_z(0))
        for link in self.news(topics.TRANSFORMS):
            parent = new.header(now, link.parent)
            yield _STATIC, new.link(parent, "velodyne", link.translation, link.rotation)
        for chassis in self.news(topics.CHASSIS):
            yield from self._reports(chassis)
        for cloud in self.news(topics.LIDAR):
            yield _POINTS, new.cloud(cloud, "velodyne", _VELODYNE)
        # A list has no way to say that its sensor is blind, so the driver stops sending.
        for listed in (listed for listed in self.news(topics.OBJECTS) if not listed.blind):
            yield _LISTS[listed.sensor], self._object_array(listed, front)

    def _object_array(self, listed: DetectionList, front: float) -> Built:
        new = self.new
        objects = [
            new.box(
                new.pose((found.x - front, found.y, found.height / 2), found.heading),
                new.twist(found.vx, found.vy),
                (found.length, found.width, found.height),
                classification=_CLASSES.get(found.kind, 0),
            )
            for found in listed.detections
        ]
        header = new.header(listed.stamp, "bumper")
        return new("derived_object_msgs/ObjectArray", header=header, objects=objects)

    def _odometry(self, port: ExternalTopic, frame: str) -> Iterator[Said]:
        new = self.new
        for ego in self.news(topics.ODOMETRY):
            pose = new.pose((ego.x, ego.y, 0), ego.heading)
            twist = new.twist(ego.speed, ego.lateral_speed, ego.yaw_rate)
            yield port, new.odometry(new.header(ego.stamp, frame), "base_link", pose, twist)

    def _obeys(self, now: float) -> bool:
        return now - self._commanded_at <= _TIME_OUT

    @abstractmethod
    def _reports(self, chassis: Chassis) -> Iterator[Said]: ...


class AckermannCar(_ResearchCar):
    """It goes for the speed that it is given, no faster than the acceleration allows."""

    _DRIVE = "ackermann_msgs/msg/AckermannDriveStamped"
    _ODOMETRY = ExternalTopic("/odom", "nav_msgs/msg/Odometry")
    _STATE = ExternalTopic("/vehicle/ackermann_state", _DRIVE)

    publications = (*_SHARED, _ODOMETRY, _STATE)
    subscriptions = (ExternalTopic("/ackermann_cmd", _DRIVE),)

    @staticmethod
    def sources(config: Config) -> list[Mapping[str, str]]:
        state = AckermannCar._STATE
        speed = {"topic": state.name, "role": "speed", "type": state.ros_type}
        return [*_ResearchCar.sources(config), speed]

    def on_command(self, _name: str, message: Built, now: float) -> None:
        self._command, self._commanded_at = message.drive, now

    def _reports(self, chassis: Chassis) -> Iterator[Said]:
        new = self.new
        yield from self._odometry(self._ODOMETRY, "odom")
        state = new(
            "ackermann_msgs/AckermannDrive",
            speed=float(chassis.speed),
            steering_angle=float(chassis.steering_angle),
        )
        header = new.header(chassis.stamp, "base_link")
        yield self._STATE, new("ackermann_msgs/AckermannDriveStamped", header=header, drive=state)

    def _motion(self, now: float) -> tuple[float, float] | None:
        if not self._obeys(now):
            return None
        drive = self._command
        most = abs(drive.acceleration) or inf
        wanted = (drive.speed - self.newest(topics.CHASSIS).speed) / _SPEED_LOOP
        return max(-most, min(wanted if drive.speed else -inf, most)), drive.steering_angle


class AutowareCar(_ResearchCar):
    """It follows the acceleration, and is in manual mode while no commands come."""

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

    publications = (*_SHARED, _ODOMETRY, _SPEED, _WHEEL, _MODE)
    subscriptions = (
        ExternalTopic("/control/command/control_cmd", "autoware_control_msgs/msg/Control"),
    )

    def on_command(self, _name: str, message: Built, now: float) -> None:
        self._command, self._commanded_at = message, now

    def _reports(self, chassis: Chassis) -> Iterator[Said]:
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
        mode = self._AUTONOMOUS if self._obeys(chassis.stamp) else self._MANUAL
        yield self._MODE, new("autoware_vehicle_msgs/ControlModeReport", stamp=stamp, mode=mode)

    def _motion(self, now: float) -> tuple[float, float] | None:
        if not self._obeys(now):
            return None
        along = self._command.longitudinal
        by_speed = (along.velocity - self.newest(topics.CHASSIS).speed) / _SPEED_LOOP
        accel = along.acceleration if along.is_defined_acceleration else by_speed
        return accel, self._command.lateral.steering_tire_angle
