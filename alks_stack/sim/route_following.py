"""How the simulated driver follows the scenario's route and speed."""

from math import cos, sin

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.geometry import clamp, wrap_angle
from alks_stack.sim.scenario import Guidance
from alks_stack.sim.vehicle import Vehicle

_SPEED_GAIN = 1.5  # 1/s
_SETTLING_TIME = 0.7  # s
_HOLDING_BRAKE = -1.0  # m/s²


def follow(guidance: Guidance, vehicle: Vehicle, config: VehicleConfig) -> tuple[float, float]:
    """The acceleration in the gear's direction, and the front wheel angle."""
    direction = -1.0 if vehicle.reversing else 1.0
    accel = direction * (guidance.accel + _SPEED_GAIN * (guidance.speed - vehicle.speed))
    if guidance.speed == 0 and direction * guidance.accel <= 0:
        accel = min(accel, _HOLDING_BRAKE)

    c, s = cos(guidance.heading), sin(guidance.heading)
    offset = c * (vehicle.y - guidance.y) - s * (vehicle.x - guidance.x)
    slip = vehicle.lateral_speed / vehicle.speed if abs(vehicle.speed) > 1.0 else 0.0
    course = wrap_angle(vehicle.heading + slip - guidance.heading)
    reach = max(abs(vehicle.speed) * _SETTLING_TIME, config.wheelbase)
    correction = clamp(offset / reach, -0.5, 0.5) + 1.8 * direction * course
    return accel, config.steering_for(guidance.curvature - correction / reach, vehicle.speed)
