"""Fault injection into the vehicle's reports and the stack's nodes."""

from dataclasses import dataclass

from alks_stack.core.units import TIME_TOLERANCE
from alks_stack.runtime.graph.host import Host

_START_UP_TIME = 0.5  # s; the least time that a process takes to restart


@dataclass(slots=True)
class VehicleFaults:
    """The injected faults that the vehicle reports, and the messages that it stops sending."""

    collision: bool = False
    severe_failure: bool = False
    stability_control_off: bool = False
    special_use: bool = False
    position_lost: bool = False
    cabin_lost: bool = False


class NodeFaults:
    """Kills, freezes and restarts the nodes of a host."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._down: set[str] = set()
        self._starting: dict[str, float] = {}

    def kill(self, node: str) -> None:
        self._down.add(node)
        self._starting.pop(node, None)
        self._host.kill(node)

    def freeze(self, node: str) -> None:
        if node not in self._down:
            self._down.add(node)
            self._host.freeze(node)

    def restart(self, now: float, node: str) -> None:
        running = node not in self._down
        if running:
            self.kill(node)
        self._starting[node] = now + _START_UP_TIME * running

    def start_due(self, now: float) -> None:
        for node in [n for n, time in self._starting.items() if time <= now + TIME_TOLERANCE]:
            del self._starting[node]
            self._down.discard(node)
            self._host.restart(node)
