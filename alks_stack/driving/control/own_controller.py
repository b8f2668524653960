"""A user's class as the `Controller`, watched by the shipped one (the Simplex architecture).

The shipped controller runs in every cycle, so it is ready to steer. It makes every stop.
"""

from contextlib import suppress
from math import inf, isfinite

from alks_stack.core.function import SILENCE_TIMEOUT, Setup
from alks_stack.core.types.vehicle import MotionRequest
from alks_stack.driving.control.controller import Actuation, Controller, ControlState
from alks_stack.driving.parts.conforming import BadValueError
from alks_stack.driving.parts.part_process import PartError, PartProcess
from alks_stack.driving.parts.worker import Stage

# m/s. Slower, the margin stays the angle that it is here, or it would allow full lock.
_LEAST_SPEED = 8.0


def _check(actuation: Actuation, *_: object) -> None:
    if not isfinite(sum(actuation)):
        raise BadValueError(f"{actuation}, which is not finite")


CONTROLLER = Stage("controller", Controller.control, _check, deadline=0.015)


class OwnController:
    """Passes on the user's actuation while it is on time and near the shipped controller's."""

    def __init__(self, setup: Setup) -> None:
        self._part = PartProcess(CONTROLLER, setup)
        self.close = self._part.close
        self._vehicle, self._margin = setup.config.vehicle, setup.config.parts.controller_margin
        self._missing_since = inf
        self.lost = False  # it has been missing for so long that the vehicle must stop

    def release(self) -> None:
        """It does not drive in this cycle, and starts afresh when it next does."""
        self._part.rebuild()
        self._missing_since, self.lost = inf, False

    def control(
        self, now: float, request: MotionRequest, state: ControlState, shipped: Actuation
    ) -> Actuation:
        with suppress(PartError):
            own: Actuation = self._part.call(now, request, state)
            speed = max(state.ego.speed, _LEAST_SPEED)
            per_accel = self._vehicle.steering_for(1.0, speed) / (speed * speed)
            for axis, difference in (
                ("steering", abs(own.steering_angle - shipped.steering_angle) / per_accel),
                ("acceleration", abs(own.accel - shipped.accel)),
            ):
                if difference > self._margin:
                    self._part.fail(
                        f"its {axis} differs from the shipped controller's by"
                        f" {difference:.3g} m/s², which is over parts.controller_margin"
                    )
            self._missing_since = inf
            return own
        self._missing_since = min(self._missing_since, now)
        self.lost = now - self._missing_since >= SILENCE_TIMEOUT
        return shipped
