"""The simulated vehicle: a single-track model with tyre slip, friction and actuator lags."""

from collections import deque
from math import cos, exp, sin, sqrt, tan

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.geometry.plane import clamp
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.truth import Body
from alks_stack.core.units import GRAVITY
from alks_stack.simulation.scenario import EGO, Guidance

STEP = 0.01  # s

_REAR_STIFFNESS = 150.0  # m/s² of lateral acceleration per radian of slip
_DRIVE_BUILD_UP = 10.0  # m/s³
_MIN_SLIP_SPEED = 0.01  # m/s


class Vehicle:
    """A single-track model whose state is that of the rear axle.

    The yaw inertia is mass times both axle distances, which is close for road vehicles and lets
    each axle move under its own tyre force. As with anti-lock brakes, cornering gets the friction
    first and braking gets what is left.
    """

    def __init__(self, config: VehicleConfig, friction: float, start: Guidance) -> None:
        self._config = config
        self.friction = friction
        self.brake_capacity = 1.0
        self.steering_capacity = 1.0
        self.reversing = start.speed < 0
        self.x, self.y, self.heading, self.speed = start.x, start.y, start.heading, start.speed
        self.steering_angle = config.steering_for(start.curvature, start.speed)
        self.yaw_rate = start.curvature * start.speed
        self.accel = 0.0
        self.lateral_accel = self.yaw_rate * start.speed
        self.lateral_speed = -abs(start.speed) * self.lateral_accel / _REAR_STIFFNESS
        self._actuator_accel = 0.0
        self._demands = deque([0.0] * round(config.brake_dead_time / STEP))
        self._front_stiffness = 1 / (config.understeer + 1 / _REAR_STIFFNESS)
        self._steering_gain = 1 - exp(-STEP / config.steering_lag)

    def step(self, accel_demand: float, steering_demand: float) -> None:
        """One `STEP`. A positive demand drives in the gear's direction; a negative one brakes."""
        config = self._config
        turn = config.steering_rate * self.steering_capacity * STEP
        lock = config.max_steering_angle
        error = clamp(steering_demand, -lock, lock) - self.steering_angle
        self.steering_angle += clamp(error * self._steering_gain, -turn, turn)

        grip = self.friction * GRAVITY
        self._step_lateral(grip)
        speed = self.speed
        self._step_longitudinal(accel_demand, sqrt(max(grip * grip - self.lateral_accel**2, 0.0)))

        heading = self.heading + self.yaw_rate * STEP / 2
        c, s, mean_speed = cos(heading), sin(heading), (speed + self.speed) / 2
        self.x += (mean_speed * c - self.lateral_speed * s) * STEP
        self.y += (mean_speed * s + self.lateral_speed * c) * STEP
        self.heading += self.yaw_rate * STEP

    def _step_lateral(self, grip: float) -> None:
        """Implicit in the tyre forces, which keeps it stable down to standstill."""
        wheelbase, speed = self._config.wheelbase, self.speed
        rolling = max(abs(speed), _MIN_SLIP_SPEED)
        rear = self.lateral_speed - speed * self.yaw_rate * STEP
        front = rear + wheelbase * self.yaw_rate
        front_slip = speed * tan(self.steering_angle) - front
        front_force = clamp(front_slip / (rolling / self._front_stiffness + STEP), -grip, grip)
        rear_force = clamp(-rear / (rolling / _REAR_STIFFNESS + STEP), -grip, grip)
        self.lateral_speed = rear + rear_force * STEP
        self.yaw_rate += (front_force - rear_force) * STEP / wheelbase
        self.lateral_accel = (front_force + rear_force) / 2

    def _step_longitudinal(self, demand: float, grip: float) -> None:
        config = self._config
        self._demands.append(demand)
        full_braking = config.peak_deceleration * self.brake_capacity
        target = clamp(self._demands.popleft(), -full_braking, config.peak_acceleration)
        change = config.brake_build_up * STEP
        rise = change if self._actuator_accel < 0 else _DRIVE_BUILD_UP * STEP
        self._actuator_accel += clamp(target - self._actuator_accel, -change, rise)
        abs_speed = max(abs(self.speed) + clamp(self._actuator_accel, -grip, grip) * STEP, 0.0)
        speed = -abs_speed if self.reversing else abs_speed
        self.accel = (speed - self.speed) / STEP
        self.speed = speed

    def body(self) -> Body:
        config = self._config
        c, s, centre = cos(self.heading), sin(self.heading), config.centre
        sideways = self.lateral_speed + centre * self.yaw_rate
        return Body(
            EGO,
            ObjectClass.TRUCK if config.category == "N3" else ObjectClass.CAR,
            self.x + centre * c,
            self.y + centre * s,
            self.heading,
            self.speed * c - sideways * s,
            self.speed * s + sideways * c,
            config.length,
            config.width,
            config.height,
            config.wheelbase - centre,
            config.tyre_span,
        )
