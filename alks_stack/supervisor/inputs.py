"""What the supervisor knows in one cycle."""

from math import nan
from typing import NamedTuple

from alks_stack.core.types.assist import AebsStatus, BsisStatus
from alks_stack.core.types.cabin import Cabin, DriverStatus
from alks_stack.core.types.events import StoreStatus
from alks_stack.core.types.mrm import MrmStatus
from alks_stack.core.types.system import OddStatus
from alks_stack.core.types.vehicle import Chassis, MotionRequest, VehicleCommand
from alks_stack.core.types.world import WorldModel


class Inputs(NamedTuple):
    """The newest message of each source, or None if that source is silent."""

    world: WorldModel | None
    chassis: Chassis | None
    cabin: Cabin | None
    driver: DriverStatus | None
    odd: OddStatus | None
    planner: MotionRequest | None
    mrm: MrmStatus | None
    aebs: AebsStatus | None
    bsis: BsisStatus | None
    command: VehicleCommand | None
    store: StoreStatus | None

    @property
    def speed(self) -> float:
        """NaN if nobody knows, which is neither standing nor slow enough."""
        if self.chassis and abs(self.chassis.speed) >= 0:
            return abs(self.chassis.speed)
        return abs(self.world.ego.speed) if self.world else nan
