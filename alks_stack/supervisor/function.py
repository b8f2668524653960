"""The supervisor node."""

from math import inf

from alks_stack.core.function import Setup, fresh
from alks_stack.core.types.cabin import Cabin
from alks_stack.core.types.hmi import Hmi
from alks_stack.core.types.system import Mode, SystemState
from alks_stack.core.types.vehicle import Chassis, MotionRequest
from alks_stack.core.types.world import WorldModel


class Supervisor:
    """Activates the system at the driver's request, if it is fit to drive."""

    def __init__(self, setup: Setup) -> None:  # noqa: ARG002
        self._mode = Mode.OFF
        self._collided = False

    def clock_restarted(self, now: float) -> None:
        """Activation keeps no timers."""

    def step(
        self,
        now: float,
        *,
        world: WorldModel | None,
        chassis: Chassis | None,
        cabin: Cabin | None,
        planner: MotionRequest | None,
        **_others: object,
    ) -> tuple[SystemState, Hmi, None]:
        world, cabin, planner = fresh(world, now), fresh(cabin, now), fresh(planner, now)
        fit = world and not world.faults and world.lanes.confidence > 0 and planner
        if fit and cabin and cabin.alks_button and cabin.seat_occupied and cabin.belt_fastened:
            self._mode = Mode.ACTIVE
        self._collided |= bool(chassis and chassis.collision)
        top_speed = cabin.set_speed if cabin and cabin.set_speed > 0 else inf
        state = SystemState(now, self._mode, top_speed=top_speed, stop_now=self._collided)
        return state, Hmi(now, self._mode), None
