"""A car that we did not write: the multi-body model of `commonroad-vehicle-models`.

It has 29 states, with suspension, load transfer, wheel spin and Pacejka tyres. Our actuators,
errors and disturbances surround it.
"""

from copy import deepcopy
from functools import cache
from math import atan2, ceil, cos, hypot, sin
from typing import Any

from vehiclemodels.init_mb import init_mb
from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb
from vehiclemodels.vehicle_parameters import setup_vehicle_parameters

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.geometry.plane import clamp
from alks_stack.simulation.scenario import Guidance
from alks_stack.simulation.vehicle.disturbances import Disturbance
from alks_stack.simulation.vehicle.dynamics import STEP, Vehicle
from alks_stack.simulation.world import Errors

_VEHICLE_IDS = {"ford_escort": 1, "bmw_320i": 2, "vw_vanagon": 3}

# Places in the model's state, which is that of the centre of gravity.
_X, _Y, _WHEEL_ANGLE, _SPEED, _HEADING, _YAW_RATE = range(6)
_SIDEWAYS, _FRONT_SIDEWAYS, _REAR_SIDEWAYS = 10, 15, 20
_WHEEL_SPINS = range(23, 27)

_LEAST_SPEED = 2.0  # m/s; the model's slips divide by the speed, and it cannot reverse
_LONGEST_SUBSTEP = 0.002  # s, for the suspension's joints
_ROLL_PER_SUBSTEP = 1.2e-4  # s per m/s of speed, for the wheels' spin, which stiffens as they slow
_SLIP_LIMIT = 0.12  # per unit of friction, which is just short of the tyre's peak
_SETTLING_TIME = 2.0  # s


@cache
def _parameters(model: str) -> Any:  # noqa: ANN401
    return setup_vehicle_parameters(vehicle_id=_VEHICLE_IDS[model])


class MultiBodyVehicle(Vehicle):
    """Below 2 m/s and in reverse, the single-track model takes over.

    The model has no anti-lock brakes or traction control, so each wheel's slip is limited here.
    """

    def __init__(
        self,
        model: str,
        config: VehicleConfig,
        friction: float,
        start: Guidance,
        errors: Errors,
        disturbance: Disturbance,
    ) -> None:
        super().__init__(config, friction, start, errors, disturbance)
        self._parameters = deepcopy(_parameters(model))
        self._state: list[float] = []
        if self.speed >= _LEAST_SPEED:
            self._settle()

    def _settle(self) -> None:
        """Lets the body roll and the tyres take up slip, at the starting speed and yaw rate."""
        x, y, speed, yaw_rate = self.x, self.y, self.speed, self.yaw_rate
        course = self.heading + atan2(self.lateral_speed, speed)
        for _ in range(round(_SETTLING_TIME / STEP)):
            self._move(-self._pull, self.wheel_angle)
            self._state[_SPEED], self._state[_YAW_RATE] = speed, yaw_rate
        self.x, self.y, self.speed, self.yaw_rate, self.accel = x, y, speed, yaw_rate, 0.0
        self.heading = course - atan2(self.lateral_speed, speed)
        self._state[_X], self._state[_Y] = self._centre_of_gravity()
        self._state[_HEADING] = self.heading

    def _centre_of_gravity(self) -> tuple[float, float]:
        behind = self._parameters.b
        return self.x + behind * cos(self.heading), self.y + behind * sin(self.heading)

    def _move(self, drive: float, wheel_angle: float) -> None:
        if self.speed < _LEAST_SPEED:
            self._state = []
            super()._move(drive, wheel_angle)
            return
        p, speed = self._parameters, self.speed
        sideways = self.lateral_speed + p.b * self.yaw_rate
        if not self._state:
            motion = hypot(speed, sideways), self.heading, self.yaw_rate, atan2(sideways, speed)
            self._state = init_mb([*self._centre_of_gravity(), wheel_angle, *motion], p)
        p.tire.p_dx1 = p.tire.p_dy1 = self.friction
        inputs = (wheel_angle - self._state[_WHEEL_ANGLE]) / STEP, drive
        substeps = ceil(STEP / min(_LONGEST_SUBSTEP, _ROLL_PER_SUBSTEP * speed))
        for _ in range(substeps):
            self._integrate(inputs, STEP / substeps)

        state = self._state
        self.speed, self.heading, self.yaw_rate = state[_SPEED], state[_HEADING], state[_YAW_RATE]
        self.x = state[_X] - p.b * cos(self.heading)
        self.y = state[_Y] - p.b * sin(self.heading)
        self.lateral_speed = state[_SIDEWAYS] - p.b * self.yaw_rate
        self.accel = (self.speed - speed) / STEP
        self.lateral_accel = (state[_SIDEWAYS] - sideways) / STEP + self.speed * self.yaw_rate
        self.tyre_accel = self.accel - self._pull, self.lateral_accel - self._push

    def _integrate(self, inputs: tuple[float, float], time: float) -> None:
        """One step of Euler's method."""
        p = self._parameters
        rates = vehicle_dynamics_mb(self._state, inputs, p)
        rates[_SPEED] += self._pull
        rates[_YAW_RATE] += (self._front_push - self._rear_push) / (p.a + p.b)
        for place in (_SIDEWAYS, _FRONT_SIDEWAYS, _REAR_SIDEWAYS):
            rates[place] += self._push
        state = self._state = [x + rate * time for x, rate in zip(self._state, rates, strict=True)]
        rolling, slip = state[_SPEED] / p.R_w, _SLIP_LIMIT * self.friction
        for place in _WHEEL_SPINS:
            state[place] = clamp(state[place], rolling * (1 - slip), rolling * (1 + slip))
