"""Gathers each of the bridge's ticks, and answers it with exactly one control."""

from collections.abc import Iterator
from math import inf, nan
from typing import NamedTuple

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
from alks_stack.runtime.interfaces.carla.sensing import (
    VehicleGeometry,
    geometry_of,
    rear_axle,
    to_base_link,
)
from alks_stack.runtime.interfaces.joystick_cabin import FULL_TORQUE

_CONTROL = "carla_msgs/msg/CarlaEgoVehicleControl"
_STATUS = ExternalTopic("~/vehicle_status", "carla_msgs/msg/CarlaEgoVehicleStatus")
_VEHICLE_INFO = ExternalTopic("~/vehicle_info", "carla_msgs/msg/CarlaEgoVehicleInfo", latched=True)
_ODOMETRY = ExternalTopic("~/odometry", "nav_msgs/msg/Odometry")
_COLLISION = ExternalTopic("~/collision", "carla_msgs/msg/CarlaCollisionEvent")
_MANUAL_OVERRIDE = ExternalTopic(
    "~/vehicle_control_manual_override", "std_msgs/msg/Bool", latched=True
)
_WORLD_INFO = ExternalTopic("/carla/world_info", "carla_msgs/msg/CarlaWorldInfo", latched=True)
_STATIC_FRAMES = ExternalTopic("/tf_static", TF_MESSAGE, latched=True)

_COMMAND_TIMEOUT = 0.8  # s of steady time; the bridge waits 1 s for each control
_CRASH_SIGNAL = 0.5  # s for which one collision event shows
_GEOMETRY_TOLERANCE = 0.2  # m between the vehicle file and CARLA's wheels
_MANUAL_LATERAL_ACCEL = 5.0  # m/s² with the stick at its end
_YAW_NOISE, _YAW_ERROR = 0.005, 0.3  # rad/s and share, between yaw rate and heading
_IDENTITY_ROTATION = (1.0, 0.0, 0.0, 0.0)


class _Status(NamedTuple):
    chassis: Chassis
    steer: float  # the steering that is applied, from -1 to 1


class _Objects(NamedTuple):
    objects: DetectionList
    heights: list[float]  # m, in the map's frame


class CarlaAdapter(Adapter):
    """The interface to the CARLA ROS bridge. While the system is off, the joystick drives."""

    def _connect(self) -> None:
        name = self._config.interface.full_name
        own = {
            _VEHICLE_INFO: self._on_vehicle_info,
            _ODOMETRY: self._on_odometry,
            _STATUS: self._on_status,
            _COLLISION: self._on_collision,
            _MANUAL_OVERRIDE: self._on_manual_override,
        }
        self.callbacks |= {port._replace(name=name(port.name)): own[port] for port in own}
        if topics.MAP not in self._topics:
            source = LiveSource(_WORLD_INFO.name, "map")
            self.callbacks[_WORLD_INFO] = lambda m, now: self._on_source(
                _WORLD_INFO, source, m, now
            )
        self._topics |= {topics.MAP, topics.ODOMETRY, topics.CHASSIS}
        self._control = self._command_port(name("~/vehicle_control_cmd"), _CONTROL)
        self._ports.append(_STATIC_FRAMES)
        self._geometry: VehicleGeometry | None = None
        self._static_tf_sent = False
        self._odometry: Message = None
        self._status: _Status | None = None
        self._objects: _Objects | None = None
        self._ego: Odometry | None = None
        self._ego_height = 0.0
        self._yaw_rate_plausible = False
        self._crashed_at = -inf
        self._answered, self._waiting_since = True, inf
        self._answered_at = -inf
        self._speed_estimator = SpeedEstimator(self._config)
        self._accel: float | None = None  # of the last answer, unless that was the driver's
        self._pedals = PedalMap(self._config.vehicle)
        self._steering = SteeringMap(self._config.vehicle)

    def problems(self) -> Iterator[str]:
        yield from super().problems()
        vehicle, geometry = self._config.vehicle, self._geometry
        if (
            geometry
            and max(
                abs(geometry.wheelbase - vehicle.wheelbase),
                abs(geometry.rear_axle + vehicle.centre),
            )
            > _GEOMETRY_TOLERANCE
        ):
            yield (
                f"CARLA's vehicle has a wheelbase of {geometry.wheelbase:.2f} m and its rear axle"
                f" {-geometry.rear_axle:.2f} m behind its middle,"
                " but the vehicle file says otherwise"
            )

    def _on_vehicle_info(self, info: Message, _now: float) -> None:
        self._geometry, self._static_tf_sent = geometry_of(info), False
        self._pedals = PedalMap(self._config.vehicle, self._geometry.full_braking)

    def _on_odometry(self, odometry: Message, _now: float) -> None:
        heading_of(odometry.pose.pose.orientation)  # raises here, where the host can drop it
        self._odometry = odometry

    def _on_status(self, status: Message, now: float) -> None:
        source = LiveSource(_STATUS.name, "speed")
        (chassis,) = self._translator.translate(source, _STATUS.ros_type, status, now)
        stamp = seconds(status.header.stamp)
        self._status = _Status(chassis._replace(stamp=stamp), status.control.steer)

    def _on_collision(self, _event: Message, now: float) -> None:
        self._crashed_at = now

    def _on_manual_override(self, override: Message, _now: float) -> None:
        self._manual = bool(override.data)

    def _on_source(
        self, port: ExternalTopic, source: LiveSource, message: Message, now: float
    ) -> None:
        if source.role != "objects":
            super()._on_source(port, source, message, now)
            return
        (objects,) = self._translator.translate(source, port.ros_type, message, now)
        if len(objects.detections) != len(message.objects):
            raise MalformedMessageError("one of its objects has no finite position")
        self._objects = _Objects(objects, [entry.pose.position.z for entry in message.objects])

    def _update_inputs(self) -> None:
        """Passes on the inputs of the bridge's tick.

        A tick's topics arrive in any order, so each waits for those that it needs.
        """
        odometry, status = self._odometry, self._status
        complete = (
            odometry is not None
            and status
            and seconds(odometry.header.stamp) == status.chassis.stamp
        )
        if complete and status and self._geometry:
            self._begin_tick(status.chassis, status.steer, self._geometry)
        if self._objects and self._ego and self._objects.objects.stamp == self._ego.stamp:
            objects, heights = self._objects
            above = [height - self._ego_height for height in heights]
            self._pending[topics.OBJECTS], self._objects = (
                to_base_link(objects, above, self._ego),
                None,
            )

    def _begin_tick(self, chassis: Chassis, steer: float, geometry: VehicleGeometry) -> None:
        before, ego = self._ego, rear_axle(self._odometry, chassis.speed, geometry)
        self._ego, self._yaw_rate_plausible = (
            ego,
            before is not None and _yaw_rate_matches_heading(before, ego),
        )
        self._ego_height = self._odometry.pose.pose.position.z
        self._odometry = self._status = None
        self._pending[topics.ODOMETRY] = ego
        self._pending[topics.CHASSIS] = chassis._replace(
            speed=ego.speed,
            yaw_rate=ego.yaw_rate,
            steering_angle=self._steering.at_the_wheels(-steer * geometry.full_lock),
            collision=abs(ego.stamp - self._crashed_at) < _CRASH_SIGNAL,
        )
        self._answered, self._waiting_since = False, inf

    def _command_outputs(self, now: float, steady: float) -> list[Output]:
        outputs: list[Output] = []
        if self._geometry and not self._static_tf_sent:
            self._static_tf_sent = True
            outputs.append((_STATIC_FRAMES, self._static_transforms(self._geometry)))
        if not (self._geometry and self._chassis):
            return outputs
        if self._answered:
            # The bridge applies the last control for ever, so ticks without reports need one too.
            if not fresh(self._chassis, now) and now != self._answered_at:
                outputs.append((self._control, self._control_message(now, None, self._geometry)))
            return outputs
        self._waiting_since = min(self._waiting_since, steady)
        command = fresh(self._command, self._chassis.stamp)
        coming = command is not None and command.stamp < self._chassis.stamp - TIME_TOLERANCE
        if not coming or steady - self._waiting_since > _COMMAND_TIMEOUT:
            self._answered = True
            answer = self._control_message(self._chassis.stamp, self._chassis, self._geometry)
            outputs.append((self._control, answer))
        return outputs

    def _static_transforms(self, geometry: VehicleGeometry) -> Message:
        """The transforms that add odom and base_link, which the bridge lacks."""
        role = self._config.interface.carla_role
        return encode_transform(
            self._backend,
            Transform(
                0.0,
                role,
                "base_link",
                (geometry.rear_axle, 0.0, 0.0),
                _IDENTITY_ROTATION,
                static=True,
            ),
            Transform(0.0, "map", "odom", (0.0, 0.0, 0.0), _IDENTITY_ROTATION, static=True),
        )

    def _validated_chassis(self, now: float, chassis: Chassis | None) -> Chassis:
        """The chassis report, with its values checked for plausibility.

        Without a plausible speed, the actuator maps are given nothing to learn from.
        """
        self._speed_estimator.update(now, chassis, fresh(self._system, now), self._accel)
        if chassis is None or not self._speed_estimator.known:
            return Chassis(now, self._speed_estimator.speed)
        reverses = chassis.speed < 0
        return chassis._replace(
            speed=self._speed_estimator.speed,
            accel=nan if reverses else chassis.accel,
            yaw_rate=chassis.yaw_rate if self._yaw_rate_plausible and not reverses else nan,
        )

    def _control_message(
        self, now: float, report: Chassis | None, geometry: VehicleGeometry
    ) -> Message:
        vehicle, chassis = self._config.vehicle, self._validated_chassis(now, report)
        command, cabin = self._effective_command(now), fresh(self._cabin, now)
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
            curvature = stick * _MANUAL_LATERAL_ACCEL / max(self._speed_estimator.at_most**2, 25.0)
            angle = vehicle.steering_for(curvature, chassis.speed)
        return self._backend.blank(
            _CONTROL,
            header=self._backend.header(now, self._config.interface.carla_role),
            throttle=0.0 if pressed else float(throttle),
            brake=float(max(brake, pressed)),
            steer=clamp(-float(angle) / geometry.full_lock, -1.0, 1.0),  # positive is to the right
        )


def _yaw_rate_matches_heading(before: Odometry, ego: Odometry) -> bool:
    """Whether the heading has changed as the yaw rate says."""
    turn, dt = wrap_angle(ego.heading - before.heading), ego.stamp - before.stamp
    return abs(ego.yaw_rate * dt - turn) <= _YAW_NOISE * dt + _YAW_ERROR * abs(turn)
