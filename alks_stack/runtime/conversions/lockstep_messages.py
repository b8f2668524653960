"""The messages with which a simulated run keeps separate processes in lockstep."""

from typing import NamedTuple


class RollCall(NamedTuple):
    """Sent by every process of a simulated run until all hear each other. Internal."""

    node: str
    member: int  # the sender's process id
    heard: tuple[int, ...]  # the members that the sender has heard so far
    listens: tuple[str, ...]  # the topics that the sender subscribes to
    matched: bool  # each of its publishers has found those of them that listen to it


class Turn(NamedTuple):
    """Tells one node to step, once it has all the messages sent to it so far. Internal."""

    now: float  # s of message time
    expected: tuple[int, ...]  # messages since the node started, per input in the graph table


class TurnDone(NamedTuple):
    """A node has stepped. Internal."""

    published: tuple[bool, ...]  # whether it sent a message, per output in the graph table
