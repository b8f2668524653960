"""Adapters between the graph and a vehicle or CARLA. They need no running ROS."""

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


def adapter_for(config: Config, backend: MessageBackend, *, actuate: bool) -> Adapter:
    """Builds the adapter for the configured interface.

    Unless it is to `actuate`, the adapter has no topic that an actuator subscribes to.
    """
    return _KINDS[config.interface.kind](config, backend, actuate=actuate)
