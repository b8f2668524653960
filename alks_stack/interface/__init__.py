"""Between the graph and a vehicle or CARLA: plain classes over outside messages, with no ROS."""

from alks_stack.core.config import Config
from alks_stack.interface.ackermann import AckermannAdapter
from alks_stack.interface.adapter import Adapter
from alks_stack.interface.autoware import AutowareAdapter
from alks_stack.interface.carla.adapter import CarlaAdapter
from alks_stack.wire import Family

__all__ = ["Adapter", "adapter_for"]

_KINDS: dict[str, type[Adapter]] = {
    "native": Adapter,
    "ackermann": AckermannAdapter,
    "autoware": AutowareAdapter,
    "carla": CarlaAdapter,
}


def adapter_for(config: Config, family: Family, *, actuate: bool) -> Adapter:
    """Unless it is to `actuate`, the adapter has no port that an actuator would listen to."""
    return _KINDS[config.interface.kind](config, family, actuate=actuate)
