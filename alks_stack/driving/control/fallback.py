"""What the gate does by itself when the nodes before it have failed."""

from alks_stack.core.config.mrm import MrmConfig
from alks_stack.core.types.vehicle import MotionRequest

_JERK, _BLIND_JERK = 4.0, 6.0  # m/s³; a steeper ramp makes real brakes overshoot
_FIRST_STEP = 0.02  # s, so that even the first command of a stop brakes


class FallbackStop:
    """Brakes to standstill, and stays there."""

    def __init__(self, config: MrmConfig) -> None:
        self._config = config
        self._last = MotionRequest(0.0)

    def remember(self, request: MotionRequest) -> None:
        self._last = request

    def request(
        self, now: float, dt: float, accel: float, planner: MotionRequest | None
    ) -> MotionRequest:
        """A planner that still works steers and keeps clear. Otherwise the last path holds.

        `accel` was planned last. Emergency braking that was under way is carried through,
        since no node is left to report that the risk has gone.
        """
        config, dt = self._config, dt if accel < 0 else _FIRST_STEP
        if planner is None:
            last = self._last
            most = max(config.firm_deceleration, -last.accel if last.emergency else 0.0)
            return MotionRequest(
                now,
                True,
                max(min(accel, 0.0) - _BLIND_JERK * dt, -most),
                # The slip angle fades as the vehicle slows, which by itself tightens an arc.
                curvature=last.road_curvature / (1 + 2 * config.rear_slip * most),
                hazard=True,
                trajectory=last.trajectory,
                ego=last.ego,
                calibration=last.calibration,
            )
        self.remember(planner)
        accel = max(min(accel, 0.0) - _JERK * dt, -config.deceleration)
        return planner._replace(accel=min(accel, planner.accel), hazard=True)
