"""Between the graph and a vehicle or CARLA: plain classes over outside messages, with no ROS."""

from alks_stack.core.config import Config
from alks_stack.runtime.conversions import MessageBackend
from alks_stack.runtime.interfaces.ackermann import AckermannAdapter
from alks_stack.runtime.interfaces.adapter import Adapter
from alks_stack.runtime.interfaces.autoware import AutowareAdapter
from alks_stack.runtime.interfaces.carla.adapter import CarlaAdapter

__all__ = ["Adapter", "adapter_for"]

_KINDS: dict[str, type[Adapter]] = {
    "native": Adapter,
    "ackermann": AckermannAdapter,
    "autoware": AutowareAdapter,
    "carla": CarlaAdapter,
}


def adapter_for(config: Config, family: MessageBackend, *, actuate: bool) -> Adapter:
    """Unless it is to `actuate`, the adapter has no port that an actuator would listen to."""
    return _KINDS[config.interface.kind](config, family, actuate=actuate)
