"""What the gate needs of a controller."""

from typing import NamedTuple, Protocol

from alks_stack.core.types.vehicle import MotionRequest, VehicleCommand
from alks_stack.core.types.world import Calibration, EgoState


class ControlState(NamedTuple):
    """The vehicle as the gate knows it in this cycle. Every number is finite."""

    ego: EgoState  # the request's, brought forward to now
    calibration: Calibration
    previous: VehicleCommand  # as it went to the vehicle, within the gate's limits


class Actuation(NamedTuple):
    """What a controller asks of the actuators. The gate's limits apply afterwards."""

    accel: float  # m/s²
    steering_angle: float  # rad, at the front wheels


class Controller(Protocol):
    """A class that is built as `cls(config)`, anew each time the system takes the wheel."""

    def control(self, now: float, request: MotionRequest, state: ControlState) -> Actuation:
        """Called at 50 Hz and on each request, so `now` may repeat.

        It is to deliver `request.accel` and follow `request.trajectory`, or `request.curvature`
        if that is empty. In a fallback stop, the trajectory is the last one that was planned.
        """
