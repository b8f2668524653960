"""What a simulator or a replay needs of whatever runs the graph."""

from typing import Protocol

from alks_stack.core.topics import M, Published, Topic


class Host(Protocol):
    """The graph as seen from outside: in this process, or as ROS nodes."""

    @property
    def log(self) -> list[Published]:
        """Every message so far, inputs and outputs, in order. The caller may empty it."""

    def publish(self, now: float, topic: Topic[M], message: M) -> None:
        """Hands an input to the graph."""

    def tick(self, now: float) -> None:
        """Lets the graph work up to `now`."""

    def latest(self, topic: Topic[M]) -> M | None:
        """The newest message on a topic."""

    def kill(self, node: str) -> None:
        """Ends a node without warning."""

    def freeze(self, node: str) -> None:
        """Leaves a node in place but stops it from working."""

    def restart(self, node: str) -> None:
        """Starts a node afresh, with none of its former state."""

    def close(self) -> None:
        """Ends every node."""
