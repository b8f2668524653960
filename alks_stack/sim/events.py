"""The events that `--event T:NAME` injects."""

from collections.abc import Callable
from math import isfinite
from typing import TYPE_CHECKING

from alks_stack.core.errors import InputError, suggestion
from alks_stack.core.types.truth import Injection
from alks_stack.graph.table import NODES

if TYPE_CHECKING:
    from alks_stack.sim.simulator import Simulator

_NODE_EVENTS: dict[str, Callable[["Simulator", str], None]] = {
    "node_lost": lambda sim, node: sim.host.kill(node),
    "node_frozen": lambda sim, node: sim.host.freeze(node),
    "node_restarted": lambda sim, node: sim.host.restart(node),
}


def parse_event(text: str) -> Injection:
    """Reads `T:NAME` or `T:NAME=ARGUMENT`."""
    when, colon, rest = text.partition(":")
    name, _, argument = (part.strip() for part in rest.partition("="))
    try:
        time = float(when)
    except ValueError:
        time = -1.0
    if not colon or not isfinite(time) or time < 0:
        raise InputError(f"--event '{text}': write the time in seconds, a colon and the name.")
    if name not in _NODE_EVENTS:
        raise InputError(f"--event '{text}': unknown event{suggestion(name, _NODE_EVENTS)}")
    nodes = [node.name for node in NODES]
    if argument not in nodes:
        raise InputError(f"--event '{text}': unknown node{suggestion(argument, nodes)}")
    return Injection(time, name, argument)


def inject(simulator: "Simulator", injection: Injection) -> None:
    _NODE_EVENTS[injection.name](simulator, injection.argument)
