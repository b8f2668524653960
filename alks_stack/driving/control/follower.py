"""The trajectory follower that ships."""

from alks_stack.core.config import Config
from alks_stack.core.types.vehicle import MotionRequest
from alks_stack.driving.control.controller import Actuation, ControlState
from alks_stack.driving.control.lateral import LateralController
from alks_stack.driving.control.longitudinal import LongitudinalController


class TrajectoryFollower:
    """Controls the two axes separately."""

    def __init__(self, config: Config) -> None:
        self._longitudinal = LongitudinalController(config.vehicle)
        self._lateral = LateralController(config)

    def control(self, now: float, request: MotionRequest, state: ControlState) -> Actuation:
        return Actuation(
            self._longitudinal.accel(now, request.accel, state),
            self._lateral.steering_angle(now, request, state),
        )
