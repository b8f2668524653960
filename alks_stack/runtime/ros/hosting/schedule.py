"""Schedules the nodes in the order of the lockstep host, so that both give identical logs."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from alks_stack.core.function import Function, Setup
from alks_stack.core.topics import Delivery, Topic
from alks_stack.runtime.conversions.lockstep_messages import Turn
from alks_stack.runtime.graph.runner import Runner
from alks_stack.runtime.graph.table import NodeSpec


class _PlaceholderFunction:
    """Takes the place of a function that runs in another process."""

    def __init__(self, outputs: int) -> None:
        self._no_outputs = (None,) * outputs

    def step(self, _now: float, **_inputs: object) -> tuple[None, ...]:
        return self._no_outputs

    def clock_restarted(self, now: float) -> None:
        pass


class _RemoteSpec(NodeSpec):
    def build(self, _setup: Setup) -> Function:
        return _PlaceholderFunction(len(self.outputs))


class Schedule:
    """Tracks which node is due, with a copy of its `Runner`, and what it must have received."""

    def __init__(self, specs: tuple[NodeSpec, ...], setup: Setup) -> None:
        self._specs, self._setup = {spec.name: spec for spec in specs}, setup
        self._runners: dict[str, Runner] = {}
        self._sent: dict[str, Counter[Topic[Any]]] = {}
        self._latched: set[Topic[Any]] = set()

    def add(self, name: str) -> None:
        """Adds a node that has just started. It gets no earlier messages but latched ones."""
        self._runners[name] = Runner(_RemoteSpec(*self._specs[name]), self._setup)
        self._sent[name] = Counter(self._latched)

    def remove(self, name: str) -> None:
        self._runners.pop(name, None)

    def note(self, topic: Topic[Any], message: object) -> None:
        if topic.delivery is Delivery.LATCHED:
            self._latched.add(topic)
        for name, runner in self._runners.items():
            if topic in runner.spec.inputs.values():
                runner.receive(topic, message)
                self._sent[name][topic] += 1

    def turns(self, now: float) -> Iterator[tuple[NodeSpec, Turn]]:
        """Yields each node that is due, with its turn.

        The caller notes each turn's outputs before it asks for the next.
        """
        for name, spec in self._specs.items():
            runner = self._runners.get(name)
            if runner and runner.is_due(now):
                runner.step(now)
                yield spec, Turn(now, tuple(self._sent[name][t] for t in spec.inputs.values()))
