"""What the vehicle measures of itself: its pose, and the road's grip."""

from collections import deque
from math import cos, hypot, nan, sin, tau

from alks_stack.core.geometry.plane import advance, wrap_angle
from alks_stack.core.types.vehicle import Odometry
from alks_stack.core.units import GRAVITY
from alks_stack.simulation.scenario import FRAME_TIME
from alks_stack.simulation.vehicle.dynamics import STEP, Vehicle
from alks_stack.simulation.world import GaussMarkov, World

_WANDER_TIME = 1.0  # s
_JUMP_INTERVAL = 10.0  # s on average
_GRIP_MEMORY = 2000.0  # m for which a grip that was felt is still reported


class PoseSensor:
    """An inertial satellite receiver: late, biased in heading, wandering, and with jumps.

    The position jumps off in any direction, and back at the next jump.
    """

    def __init__(self, world: World, vehicle: Vehicle) -> None:
        self._errors, self._vehicle = world.errors, vehicle
        rng = world.stream("pose")
        self._noise = [GaussMarkov(rng, _WANDER_TIME) for _ in range(3)]
        self._jumps = world.stream("jumps")
        self._jump: tuple[float, float] | None = None
        v, steps = vehicle, round(world.errors.pose_age / STEP)
        motion = v.speed, v.lateral_speed, v.yaw_rate
        before = (
            (*advance(v.x, v.y, v.heading, v.speed * t, v.yaw_rate * t), *motion)
            for t in (n * STEP for n in range(-steps, 1))
        )
        self._history = deque(before, maxlen=steps + 1)

    def record(self) -> None:
        """Stores the vehicle's state. Call it after each step of the vehicle."""
        self._history.append(self._state())

    def _state(self) -> tuple[float, float, float, float, float, float]:
        v = self._vehicle
        return v.x, v.y, v.heading, v.speed, v.lateral_speed, v.yaw_rate

    def odometry(self, now: float) -> Odometry:
        errors = self._errors
        x, y, heading, speed, lateral_speed, yaw_rate = self._history[0]
        if errors.position_noise or errors.heading_noise:
            x += errors.position_noise * self._noise[0].at(now)
            y += errors.position_noise * self._noise[1].at(now)
            heading += errors.heading_noise * self._noise[2].at(now)
        if errors.position_jumps and self._jumps.random() < FRAME_TIME / _JUMP_INTERVAL:
            direction = self._jumps.uniform(0.0, tau)
            self._jump = None if self._jump else (cos(direction), sin(direction))
        if self._jump:
            x += errors.position_jumps * self._jump[0]
            y += errors.position_jumps * self._jump[1]
        heading = wrap_angle(heading + errors.heading_bias)
        return Odometry(now, x, y, heading, speed, lateral_speed, yaw_rate)


class GripEstimator:
    """Knows the friction only once the tyres have used enough of it, as a real estimator does."""

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._felt, self._since = nan, 0.0

    def grip(self, vehicle: Vehicle, travelled: float) -> float:
        used = hypot(*vehicle.tyre_accel) / GRAVITY
        self._since += abs(travelled)
        if used >= self._threshold * vehicle.friction:
            self._felt, self._since = vehicle.friction, 0.0
        elif used > self._felt or self._since > _GRIP_MEMORY:
            self._felt = nan
        return self._felt
