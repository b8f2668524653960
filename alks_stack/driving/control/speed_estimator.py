"""The speed that the gate and the interfaces work with, whatever the chassis says."""

from math import inf, isnan, nan

from alks_stack.core.config import Config
from alks_stack.core.debounce import Debounce
from alks_stack.core.geometry.plane import clamp
from alks_stack.core.types.system import SystemState
from alks_stack.core.types.vehicle import Chassis
from alks_stack.core.units import KPH, STANDSTILL_SPEED

_FASTEST = 100.0  # m/s; a higher speed, like NaN, is no measurement
_AGREEMENT, _MAX_ACCEL = 0.3, 12.0  # m/s, and m/s² over the time between the two stamps
_JUMP = 2.0  # m/s, more than any vehicle gains or loses between two reports
_NEW_LEVEL_TIME = 1.0  # s; longer than perception's cross-checks take to notice a jump
_MEASURABLE_BRAKING = 1.0  # m/s², which no working speed signal can miss
_BRAKE_RESPONSE = 0.3  # s beyond the dead time
_LONGEST_CYCLE = 0.1  # s


class SpeedEstimator:
    """Accepts a speed that the supervisor confirms and that the vehicle could have reached.

    The second test covers the time before perception notices a fault, and the time after it or
    the supervisor has died. Without such a reading, the speed is taken to follow the commands.
    """

    def __init__(self, config: Config) -> None:
        self._top_speed = config.system.top_speed_kph * KPH
        self._new_level = Debounce(_NEW_LEVEL_TIME)
        self._stuck = Debounce(config.vehicle.brake_dead_time + _BRAKE_RESPONSE)
        self.speed = 0.0  # m/s, unsigned
        self.at_most = self._top_speed  # provided that nobody accelerates while it is not `known`
        self.known = False
        self._last_accepted = nan  # the last such reading
        self._chassis_valid = True
        self._last = self._confirmed_at = -inf

    def update(
        self, now: float, chassis: Chassis | None, system: SystemState | None, accel: float | None
    ) -> None:
        """The messages must be fresh. `accel` is the last command, or None if the driver drives."""
        dt, self._last = clamp(now - self._last, 0.0, _LONGEST_CYCLE), now
        reading, braking = self._reading(chassis, system), min(accel or 0.0, 0.0)
        unchanged = reading == self._last_accepted and reading > STANDSTILL_SPEED
        stuck = self._stuck.lasted(now, unchanged and braking <= -_MEASURABLE_BRAKING)
        measured = 0 <= reading < _FASTEST
        reachable = (
            isnan(self._last_accepted)
            or self.speed - _JUMP <= reading <= self._last_accepted + _JUMP
        )
        # While we drive, the chassis alone cannot make a jump true by repeating it.
        confirmed = accel is None or not self._chassis_valid
        settled = self._new_level.lasted(now, measured and not reachable and confirmed)
        self.known = measured and (reachable or settled) and not stuck
        if self.known:
            self.speed = self.at_most = self._last_accepted = reading
        elif accel is None:
            self.at_most = max(self.at_most, self._top_speed)
        else:
            self.speed = max(self.speed + braking * dt, 0.0)
            if system is None and chassis is not None:
                self._chassis_valid = False

    def _reading(self, chassis: Chassis | None, system: SystemState | None) -> float:
        """The chassis is the newer of the two, so it is used for as long as they agree."""
        if chassis and system:
            tolerance = _AGREEMENT + _MAX_ACCEL * abs(chassis.stamp - system.stamp)
            agrees = abs(abs(chassis.speed) - system.speed) <= tolerance
            self._chassis_valid = agrees and (
                self._chassis_valid or system.stamp != self._confirmed_at
            )
            self._confirmed_at = system.stamp
        if chassis and self._chassis_valid:
            return abs(chassis.speed)
        return system.speed if system else nan
