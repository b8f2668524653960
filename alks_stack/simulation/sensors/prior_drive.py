"""The sensor range that the drive before a scenario's start would have proven (R157 5.1.6)."""

from collections.abc import Callable
from random import Random

from alks_stack.core import topics
from alks_stack.core.config import Config, with_values
from alks_stack.core.function import Setup
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.truth import Body, GroundTruth
from alks_stack.core.types.vehicle import Odometry
from alks_stack.runtime.graph.host import Host
from alks_stack.runtime.graph.lockstep import LockstepHost
from alks_stack.runtime.graph.table import NODES
from alks_stack.simulation.scenario import EGO, FRAME_TIME
from alks_stack.simulation.sensors.rig import SensorRig

_FRAMES = 100
_TARGET_RANGE_FRACTION = 0.97  # of the range: where the truck stands
_PROVEN_FRACTION = 0.95  # of the truck's distance, at which the check ends


def _perception(setup: Setup) -> Host:
    return LockstepHost(setup, [node for node in NODES if topics.WORLD in node.outputs])


def proven_range(config: Config, host_factory: Callable[[Setup], Host] = _perception) -> float:
    """Shows the configured sensor a truck near the end of its range, and asks perception."""
    config = with_values(config, {"perception.proven_range": 0.0})
    vehicle = config.vehicle
    gap = _TARGET_RANGE_FRACTION * min(config.system.range_ahead, config.simulation.range_ahead)
    size = vehicle.length, vehicle.width, vehicle.height
    ego = Body(
        EGO, ObjectClass.CAR, vehicle.centre, 0.0, 0.0, 0.0, 0.0, *size, 0.0, vehicle.tyre_span
    )
    truck = Body(
        "", ObjectClass.TRUCK, vehicle.front + gap + 6, 0.0, 0.0, 0.0, 0.0, 12, 2.5, 3.5, 4, 2.5
    )
    host = host_factory(Setup(config))
    rig, proven = SensorRig(config, Random(0)), 0.0
    for now in (n * FRAME_TIME for n in range(_FRAMES)):
        host.publish(now, topics.ODOMETRY, Odometry(now, *(0.0,) * 6))
        for topic, message in rig.arrivals(GroundTruth(now, ego, (truck,), 0.0, 0.0)):
            host.publish(now, topic, message)
        host.tick(now)
        host.log.clear()
        if (world := host.latest(topics.WORLD)) and (
            proven := world.proven_range
        ) >= _PROVEN_FRACTION * gap:
            break
    return round(proven, 1)
