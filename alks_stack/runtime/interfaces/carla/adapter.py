"""Gathers each of the bridge's ticks, and answers it with exactly one control."""

from collections.abc import Iterator
from math import inf, nan

from alks_stack.core import topics
from alks_stack.core.config.interface import LiveSource
from alks_stack.core.function import fresh
from alks_stack.core.geometry.plane import clamp, wrap_angle
from alks_stack.core.types.objects import DetectionList
from alks_stack.core.types.raw import Transform
from alks_stack.core.types.vehicle import Chassis, Odometry
from alks_stack.core.units import TIME_TOLERANCE
from alks_stack.driving.control.actuator_maps import PedalMap, SteeringMap
from alks_stack.driving.control.speed_estimator import SpeedEstimator
from alks_stack.runtime.conversions.external_topic import ExternalTopic
from alks_stack.runtime.conversions.motion import TF_MESSAGE, encode_transform
from alks_stack.runtime.conversions.values import (
    MalformedMessageError,
    Message,
    heading_of,
    seconds,
)
from alks_stack.runtime.interfaces.adapter import Adapter, Output
from alks_stack.runtime.interfaces.carla.sensing import VehicleGeometry, around, build_of, rear_axle
from alks_stack.runtime.interfaces.joystick_cabin import FULL_TORQUE

_CONTROL = "carla_msgs/msg/CarlaEgoVehicleControl"
_STATUS = ExternalTopic("~/vehicle_status", "carla_msgs/msg/CarlaEgoVehicleStatus")
_WORLD_INFO = ExternalTopic("/carla/world_info", "carla_msgs/msg/CarlaWorldInfo", latched=True)
_STATIC_FRAMES = ExternalTopic("/tf_static", TF_MESSAGE, latched=True)

_PATIENCE = 0.8  # s of steady time; the bridge waits 1 s for each control
_CRASH_SIGNAL = 0.5  # s for which one collision event shows
_MISFIT = 0.2  # m between the vehicle file and CARLA's wheels
_BY_HAND = 5.0  # m/s² across, with the stand-in's stick at its end
_YAW_NOISE, _YAW_ERROR = 0.005, 0.3  # rad/s and share, between yaw rate and heading
_UNTURNED = (1.0, 0.0, 0.0, 0.0)


class CarlaAdapter(Adapter):
    """While the system is off, the stand-in's stick and pedals drive."""

    def _connect(self) -> None:
        name = self._config.interface.full_name
        own = {
            ExternalTopic(
                "~/vehicle_info", "carla_msgs/msg/CarlaEgoVehicleInfo", True
            ): self._hear_info,
            ExternalTopic("~/odometry", "nav_msgs/msg/Odometry"): self._hear_odometry,
            _STATUS: self._hear_status,
            ExternalTopic(
                "~/collision", "carla_msgs/msg/CarlaCollisionEvent"
            ): self._hear_collision,
            ExternalTopic(
                "~/vehicle_control_manual_override", "std_msgs/msg/Bool", True
            ): self._hear_switch,
        }
        self.callbacks |= {port._replace(name=name(port.name)): own[port] for port in own}
        if topics.MAP not in self._topics:
            source = LiveSource(_WORLD_INFO.name, "map")
            self.callbacks[_WORLD_INFO] = lambda m, now: self._hear(_WORLD_INFO, source, m, now)
        self._topics |= {topics.MAP, topics.ODOMETRY, topics.CHASSIS}
        self._control = self._command_port(name("~/vehicle_control_cmd"), _CONTROL)
        self._ports.append(_STATIC_FRAMES)
        self._build: VehicleGeometry | None = None
        self._framed = False
        self._odometry: Message = None
        self._status: tuple[Chassis, float] | None = None  # with the steering that is applied
        self._objects: tuple[DetectionList, list[float]] | None = None  # with their heights
        self._ego: Odometry | None = None
        self._ego_height = 0.0
        self._yaw_rate_sound = False
        self._crashed_at = -inf
        self._answered, self._waiting_since = True, inf
        self._answered_at = -inf
        self._motion = SpeedEstimator(self._config)
        self._accel: float | None = None  # of the last answer, unless that was the driver's
        self._pedals = PedalMap(self._config.vehicle)
        self._steering = SteeringMap(self._config.vehicle)

    def problems(self) -> Iterator[str]:
        yield from super().problems()
        vehicle, build = self._config.vehicle, self._build
        if (
            build
            and max(abs(build.wheelbase - vehicle.wheelbase), abs(build.rear_axle + vehicle.centre))
            > _MISFIT
        ):
            yield (
                f"CARLA's vehicle has a wheelbase of {build.wheelbase:.2f} m and its rear axle"
                f" {-build.rear_axle:.2f} m behind its middle, but the vehicle file says otherwise"
            )

    def _hear_info(self, info: Message, _now: float) -> None:
        self._build, self._framed = build_of(info), False
        self._pedals = PedalMap(self._config.vehicle, self._build.full_braking)

    def _hear_odometry(self, odometry: Message, _now: float) -> None:
        heading_of(odometry.pose.pose.orientation)  # raises here, where the host can drop it
        self._odometry = odometry

    def _hear_status(self, status: Message, now: float) -> None:
        source = LiveSource(_STATUS.name, "speed")
        (chassis,) = self._translator.translate(source, _STATUS.ros_type, status, now)
        self._status = chassis._replace(stamp=seconds(status.header.stamp)), status.control.steer

    def _hear_collision(self, _event: Message, now: float) -> None:
        self._crashed_at = now

    def _hear_switch(self, override: Message, _now: float) -> None:
        self._manual = bool(override.data)

    def _hear(self, port: ExternalTopic, source: LiveSource, message: Message, now: float) -> None:
        if source.role != "objects":
            super()._hear(port, source, message, now)
            return
        (listed,) = self._translator.translate(source, port.ros_type, message, now)
        if len(listed.detections) != len(message.objects):
            raise MalformedMessageError("one of its objects has no finite position")
        self._objects = listed, [entry.pose.position.z for entry in message.objects]

    def _sense(self) -> None:
        """A tick's topics arrive in any order, so each waits for those that it needs."""
        odometry, status = self._odometry, self._status
        complete = (
            odometry is not None and status and seconds(odometry.header.stamp) == status[0].stamp
        )
        if complete and status and self._build:
            self._begin_tick(*status, self._build)
        if self._objects and self._ego and self._objects[0].stamp == self._ego.stamp:
            listed, heights = self._objects
            above = [height - self._ego_height for height in heights]
            self._news[topics.OBJECTS], self._objects = around(listed, above, self._ego), None

    def _begin_tick(self, chassis: Chassis, steer: float, build: VehicleGeometry) -> None:
        before, ego = self._ego, rear_axle(self._odometry, chassis.speed, build)
        self._ego, self._yaw_rate_sound = ego, before is not None and _turned_so(before, ego)
        self._ego_height = self._odometry.pose.pose.position.z
        self._odometry = self._status = None
        self._news[topics.ODOMETRY] = ego
        self._news[topics.CHASSIS] = chassis._replace(
            speed=ego.speed,
            yaw_rate=ego.yaw_rate,
            steering_angle=self._steering.at_the_wheels(-steer * build.full_lock),
            collision=abs(ego.stamp - self._crashed_at) < _CRASH_SIGNAL,
        )
        self._answered, self._waiting_since = False, inf

    def _speak(self, now: float, steady: float) -> list[Output]:
        outputs: list[Output] = []
        if self._build and not self._framed:
            self._framed = True
            outputs.append((_STATIC_FRAMES, self._frames(self._build)))
        if not (self._build and self._chassis):
            return outputs
        if self._answered:
            # The bridge applies the last control for ever, so ticks without reports need one too.
            if not fresh(self._chassis, now) and now != self._answered_at:
                outputs.append((self._control, self._answer(now, None, self._build)))
            return outputs
        self._waiting_since = min(self._waiting_since, steady)
        command = fresh(self._command, self._chassis.stamp)
        coming = command is not None and command.stamp < self._chassis.stamp - TIME_TOLERANCE
        if not coming or steady - self._waiting_since > _PATIENCE:
            self._answered = True
            answer = self._answer(self._chassis.stamp, self._chassis, self._build)
            outputs.append((self._control, answer))
        return outputs

    def _frames(self, build: VehicleGeometry) -> Message:
        """The bridge has neither odom nor base_link."""
        role = self._config.interface.carla_role
        return encode_transform(
            self._family,
            Transform(0.0, role, "base_link", (build.rear_axle, 0.0, 0.0), _UNTURNED, static=True),
            Transform(0.0, "map", "odom", (0.0, 0.0, 0.0), _UNTURNED, static=True),
        )

    def _believed(self, now: float, chassis: Chassis | None) -> Chassis:
        """Without a speed that can be believed, the maps are given nothing to learn from."""
        self._motion.update(now, chassis, fresh(self._system, now), self._accel)
        if chassis is None or not self._motion.known:
            return Chassis(now, self._motion.speed)
        reverses = chassis.speed < 0
        return chassis._replace(
            speed=self._motion.speed,
            accel=nan if reverses else chassis.accel,
            yaw_rate=chassis.yaw_rate if self._yaw_rate_sound and not reverses else nan,
        )

    def _answer(self, now: float, report: Chassis | None, build: VehicleGeometry) -> Message:
        vehicle, chassis = self._config.vehicle, self._believed(now, report)
        command, cabin = self._demand(now), fresh(self._cabin, now)
        obeyed = self._actuate and not self._manual
        self._answered_at = now
        self._accel = command.accel if obeyed and command.controls_speed else None
        pressed = clamp(cabin.brake_pedal, 0.0, 1.0) if cabin else 0.0
        if not (obeyed and command.controls_speed) or pressed:
            self._pedals.release()
        throttle, brake = (clamp(cabin.accelerator, 0.0, 1.0) if cabin else 0.0), 0.0
        if command.controls_speed:
            throttle, brake = self._pedals.pedals(command.accel, chassis)
        if command.controls_steering:
            angle = self._steering.to_ask_for(command.steering_angle, chassis, learn=obeyed)
        else:
            stick = clamp(cabin.steering_torque / FULL_TORQUE, -1.0, 1.0) if cabin else 0.0
            curvature = stick * _BY_HAND / max(self._motion.at_most**2, 25.0)
            angle = vehicle.steering_for(curvature, chassis.speed)
        return self._family.blank(
            _CONTROL,
            header=self._family.header(now, self._config.interface.carla_role),
            throttle=0.0 if pressed else float(throttle),
            brake=float(max(brake, pressed)),
            steer=clamp(-float(angle) / build.full_lock, -1.0, 1.0),  # positive is to the right
        )


def _turned_so(before: Odometry, ego: Odometry) -> bool:
    """Whether the heading has changed as the yaw rate says."""
    turn, dt = wrap_angle(ego.heading - before.heading), ego.stamp - before.stamp
    return abs(ego.yaw_rate * dt - turn) <= _YAW_NOISE * dt + _YAW_ERROR * abs(turn)
