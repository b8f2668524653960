"""The ego's state now, and its pose at the stamps of recent sensor frames."""

from collections import deque
from math import cos, isfinite, sin

from alks_stack.core.function import fresh
from alks_stack.core.geometry import advance
from alks_stack.core.types.vehicle import Chassis, Odometry
from alks_stack.core.types.world import EgoState, SensingFault

_HISTORY = 64
_ACCEL_TIME = 0.2  # s, smoothing of an acceleration that is derived from speed


class EgoEstimator:
    """The pose comes from odometry; when that is silent, by dead reckoning from the chassis."""

    def __init__(self) -> None:
        self.state = EgoState()
        self.fault = SensingFault.NO_EGO_STATE
        self._history: deque[tuple[float, EgoState]] = deque(maxlen=_HISTORY)

    def update(self, now: float, odometry: Odometry | None, chassis: Chassis | None) -> None:
        odometry, chassis = fresh(odometry, now), fresh(chassis, now)
        if chassis is not None and not isfinite(chassis.speed):
            chassis = None
        last = self.state
        dt = now - self._history[-1][0] if self._history else 0.0
        if odometry is not None and isfinite(sum(odometry)):
            self.fault = SensingFault.NONE
            x, y, heading, speed, lateral_speed, yaw_rate = odometry[1:]
            ahead = now - odometry.stamp
        else:
            self.fault = SensingFault.NO_POSITION if chassis else SensingFault.NO_EGO_STATE
            x, y, heading, lateral_speed, ahead = last.x, last.y, last.heading, 0.0, dt
            speed = chassis.speed if chassis else last.speed
            yaw_rate = chassis.yaw_rate if chassis and isfinite(chassis.yaw_rate) else last.yaw_rate
        if ahead:
            x, y, heading = advance(x, y, heading, speed * ahead, yaw_rate * ahead)
            x, y = (
                x - lateral_speed * ahead * sin(heading),
                y + lateral_speed * ahead * cos(heading),
            )
        if chassis and isfinite(chassis.accel):
            accel = chassis.accel
        else:
            accel = (
                (last.accel * _ACCEL_TIME + speed - last.speed) / (_ACCEL_TIME + dt) if dt else 0
            )
        steering = chassis.steering_angle if chassis and isfinite(chassis.steering_angle) else 0.0
        self.state = EgoState(x, y, heading, speed, lateral_speed, accel, yaw_rate, steering)
        self._history.append((now, self.state))

    def pose_at(self, stamp: float) -> tuple[float, float, float]:
        """From the remembered state that is nearest in time."""
        time, state = self._history[-1]
        for earlier, before in reversed(self._history):
            if abs(earlier - stamp) > abs(time - stamp):
                break
            time, state = earlier, before
        dt = stamp - time
        return advance(state.x, state.y, state.heading, state.speed * dt, state.yaw_rate * dt)
