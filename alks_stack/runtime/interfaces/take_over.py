"""A take-over that happened outside the cabin message, told to the supervisor through it."""

from math import inf

from alks_stack.core.config.supervisor import SupervisorConfig
from alks_stack.core.types.cabin import Cabin, Cue

ENGAGING_TIME = 2.0  # s after activation in which the vehicle must begin to obey


class TakeOver:
    """A vehicle that no longer obeys is being driven, and the system must not claim otherwise.

    The supervisor then sees a firm steering override (R157 6.2.5.1), until it has switched off.
    """

    def __init__(self, limits: SupervisorConfig) -> None:
        self._torque = limits.inattentive_torque
        self._on_since = inf
        self._obeyed = self._taken = False

    def update(self, now: float, *, system_on: bool, manual: bool, asked: bool) -> None:
        """`manual` is the vehicle's own word; `asked` is the stand-in's button."""
        if not system_on:
            self._on_since, self._obeyed, self._taken = inf, False, False
            return
        self._on_since = min(self._on_since, now)
        self._obeyed |= not manual
        overdue = now - self._on_since > ENGAGING_TIME
        self._taken |= asked or (manual and (self._obeyed or overdue))

    def applied_to(self, cabin: Cabin) -> Cabin:
        if not self._taken:
            return cabin
        return cabin._replace(
            hands_on_wheel=True, steering_torque=self._torque, gaze_on_road=Cue.YES
        )
