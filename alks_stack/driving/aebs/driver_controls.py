"""What the driver can do to the AEBS: interrupt it (R152 5.3) and switch it off (5.4.1)."""

from math import inf, isnan, nan

from alks_stack.core.config.aebs import AebsConfig
from alks_stack.core.regulations.r152 import SWITCH_OFF_SPEED
from alks_stack.core.types.cabin import Cabin

_SECOND_PRESS_WITHIN = 3.0  # s
_KICK_DOWN_TRAVEL = 0.1  # of the accelerator's travel
_SWERVE_RATE = 0.3  # rad/s at the front wheels: about 270°/s at the steering wheel
_SWERVE_ANGLE = 0.04  # rad
_BASELINE_TIME = 1.0  # s
_INTERRUPTION_TIME = 2.0  # s after the last action


class OffSwitch:
    """Two presses at walking pace switch off; one press, or a new start cycle, switches on."""

    def __init__(self) -> None:
        self.off = False
        self._cycle: int | None = None
        self._held = True  # a button that is stuck from the start is no deliberate action
        self._first_press = -inf

    def clock_restarted(self) -> None:
        self._first_press = -inf

    def update(self, now: float, cabin: Cabin, speed: float) -> None:
        if cabin.start_cycle != self._cycle:
            self._cycle, self.off, self._first_press = cabin.start_cycle, False, -inf
        pressed, self._held = cabin.aebs_button and not self._held, cabin.aebs_button
        if not pressed:
            return
        first, self._first_press = self._first_press, -inf
        if self.off:
            self.off = False
        elif abs(speed) <= SWITCH_OFF_SPEED:
            self.off = now - first <= _SECOND_PRESS_WITHIN
            self._first_press = -inf if self.off else now


class Interruption:
    """Detects a kick-down or a swerve. A pedal that was down all along interrupts nothing."""

    def __init__(self, config: AebsConfig) -> None:
        self._config = config
        self._time = self._until = -inf
        self._pedal = self._torque = nan  # as they have been lately
        self._angle = self._swerve = 0.0

    def update(self, now: float, cabin: Cabin | None, angle: float, *, alert: bool) -> bool:
        """Whether the driver has taken over. An action counts only during an `alert`.

        The front wheels' `angle` is NaN while it is not the driver who steers.
        """
        dt, self._time = now - self._time, now
        turned, self._angle = angle - self._angle, angle
        if dt > 0:
            self._swerve = self._swerve + turned if abs(turned) > _SWERVE_RATE * dt else 0.0
        acts = abs(self._swerve) > _SWERVE_ANGLE
        if cabin is not None:
            pedal, torque = cabin.accelerator, cabin.steering_torque
            acts |= pedal >= self._config.kick_down and pedal - self._pedal >= _KICK_DOWN_TRAVEL
            acts |= abs(torque - self._torque) >= self._config.steering_torque
            if isnan(self._pedal):
                self._pedal, self._torque = pedal, torque
            elif not alert:
                share = min(dt / _BASELINE_TIME, 1.0)
                self._pedal += share * (pedal - self._pedal)
                self._torque += share * (torque - self._torque)
            self._pedal = min(self._pedal, pedal)
        if acts and alert:
            self._until = now + _INTERRUPTION_TIME
        return now < self._until
