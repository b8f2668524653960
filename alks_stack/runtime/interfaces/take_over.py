"""Reports a take-over by the vehicle's own means to the supervisor, in the cabin message."""

from math import inf

from alks_stack.core.config.supervisor import SupervisorConfig
from alks_stack.core.types.cabin import Cabin, Cue

ENGAGING_TIME = 2.0  # s after activation in which the vehicle must begin to obey


class TakeOver:
    """Detects that the vehicle no longer obeys, which means that the driver has taken over.

    The supervisor then sees a firm steering override (R157 6.2.5.1), until it has switched off.
    """

    def __init__(self, limits: SupervisorConfig) -> None:
        self._torque = limits.inattentive_torque
        self._on_since = inf
        self._obeyed = self._taken = False

    def update(self, now: float, *, system_on: bool, manual: bool, requested: bool) -> None:
        """Notes whether the driver has taken over.

        `manual` is the vehicle's report; `requested` is the joystick's take-over button.
        """
        if not system_on:
            self._on_since, self._obeyed, self._taken = inf, False, False
            return
        self._on_since = min(self._on_since, now)
        self._obeyed |= not manual
        overdue = now - self._on_since > ENGAGING_TIME
        self._taken |= requested or (manual and (self._obeyed or overdue))

    def applied_to(self, cabin: Cabin) -> Cabin:
        if not self._taken:
            return cabin
        return cabin._replace(
            hands_on_wheel=True, steering_torque=self._torque, gaze_on_road=Cue.YES
        )
