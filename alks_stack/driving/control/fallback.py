"""What the gate does by itself when the nodes before it have failed."""

from alks_stack.core.config.mrm import MrmConfig
from alks_stack.core.config.supervisor import SupervisorConfig
from alks_stack.core.debounce import Debounce
from alks_stack.core.types.cabin import Cabin
from alks_stack.core.types.vehicle import MotionRequest

_JERK, _BLIND_JERK = 4.0, 6.0  # m/s³; a steeper ramp makes real brakes overshoot
_FIRST_STEP = 0.02  # s, so that even the first command of a stop brakes


class FallbackStop:
    """Brakes to standstill, and stays there."""

    def __init__(self, config: MrmConfig) -> None:
        self._config = config
        self._curvature = 0.0
        self._braking = 0.0  # that the last request had asked for

    def remember(self, request: MotionRequest) -> None:
        self._curvature = request.road_curvature
        self._braking = -request.accel if request.emergency else 0.0

    def request(
        self, now: float, dt: float, accel: float, planner: MotionRequest | None
    ) -> MotionRequest:
        """A planner that still works steers and keeps clear; without one, the last arc is held.

        `accel` is the last command. Emergency braking that was under way is carried through,
        since nobody is left to say that the risk has gone.
        """
        config, dt = self._config, dt if accel < 0 else _FIRST_STEP
        if planner is None:
            most = max(config.firm_deceleration, self._braking)
            accel = max(min(accel, 0.0) - _BLIND_JERK * dt, -most)
            # The slip angle fades as the vehicle slows, which by itself tightens the path.
            curvature = self._curvature / (1 + 2 * config.rear_slip * most)
            return MotionRequest(now, True, accel, curvature, hazard=True)
        self.remember(planner)
        accel = max(min(accel, 0.0) - _JERK * dt, -config.deceleration)
        return planner._replace(accel=min(accel, planner.accel), hazard=True)


class CabinOverride:
    """R157 6.2.5.1 and R79 5.1.6.3.5, with nobody to say whether the driver is attentive.

    A control counts only once it has been seen released, so a slumped driver ends no stop.
    """

    def __init__(self, config: SupervisorConfig) -> None:
        self._config = config
        self._steering = Debounce(config.inattentive_time)
        self._pressing = Debounce(config.long_press)
        self.reset()

    def reset(self) -> None:
        self._released: tuple[bool, ...] = (False,) * 5

    def read(self, now: float, cabin: Cabin) -> tuple[bool, bool, bool]:
        """Whether the driver takes over, presses the accelerator, and presses the hazard button."""
        config = self._config
        used = (
            abs(cabin.steering_torque) >= config.inattentive_torque,
            cabin.brake_pedal > config.pedal_threshold,
            cabin.accelerator > config.pedal_threshold,
            cabin.alks_button,
            cabin.hazard_button,
        )
        pairs = list(zip(used, self._released, strict=True))
        steers, brakes, accelerates, presses, hazard = (use and free for use, free in pairs)
        self._released = tuple(free or not use for use, free in pairs)
        holds = cabin.hands_on_wheel
        steers = self._steering.lasted(now, holds and steers)
        presses = self._pressing.lasted(now, holds and presses)
        return steers or presses or (holds and (brakes or accelerates)), accelerates, hazard
