"""Feeds one function and decides when it steps. Both hosts use it, so they cannot differ."""

from math import inf
from typing import Any

from alks_stack.core.function import Setup
from alks_stack.core.topics import Delivery, Topic
from alks_stack.core.units import TIME_TOLERANCE
from alks_stack.runtime.graph.table import HostInput, NodeSpec


class Runner:
    """A function with its inbox.

    When time goes back, all inputs but the latched ones are dropped and the function is told. A
    jump forward needs no rule: inputs are stale by their stamps, like after any silence.
    """

    __slots__ = ("_inbox", "_keywords", "_last_step", "_queued", "due_at", "function", "spec")

    def __init__(self, spec: NodeSpec, setup: Setup) -> None:
        self.spec = spec
        self.function = spec.build(setup)
        self.due_at = -inf  # the function wants a step from this time on
        self._last_step = -inf
        self._keywords = {
            topic: (keyword, topic.delivery is Delivery.QUEUED, topic in spec.triggers)
            for keyword, topic in spec.inputs.items()
        }
        self._queued = {keyword: () for keyword, queued, _ in self._keywords.values() if queued}
        self._inbox: dict[str, Any] = dict.fromkeys(spec.inputs) | self._queued

    def receive(self, topic: Topic[Any], message: object) -> None:
        keyword, queued, triggers = self._keywords[topic]
        self._inbox[keyword] = (*self._inbox[keyword], message) if queued else message
        if triggers:
            self.due_at = -inf

    def report(self, keyword: HostInput, value: object) -> None:
        """Passes on what the host knows of the ROS graph, if the function takes it."""
        if keyword in self.spec.host_inputs:
            self._inbox[keyword] = value

    def is_due(self, now: float) -> bool:
        return now >= self.due_at or now < self._last_step

    def step(self, now: float) -> list[tuple[Topic[Any], Any]]:
        """Runs the function once and gives what it published."""
        if now < self._last_step:
            self._drop_future_messages(now)
            self.function.clock_restarted(now)
        self._last_step = now
        self.due_at = now + self.spec.period - TIME_TOLERANCE
        results = self.function.step(now, **self._inbox)
        self._inbox.update(self._queued)
        pairs = zip(self.spec.outputs, results, strict=True)
        return [(topic, message) for topic, message in pairs if message is not None]

    def close(self) -> None:
        """Releases what the function holds open, if anything."""
        getattr(self.function, "close", lambda: None)()

    def _drop_future_messages(self, now: float) -> None:
        for keyword, topic in self.spec.inputs.items():
            stored = self._inbox[keyword]
            if topic.delivery is Delivery.QUEUED:
                self._inbox[keyword] = tuple(m for m in stored if m.stamp <= now + TIME_TOLERANCE)
            elif (
                topic.delivery is Delivery.LATEST and stored and stored.stamp > now + TIME_TOLERANCE
            ):
                self._inbox[keyword] = None
