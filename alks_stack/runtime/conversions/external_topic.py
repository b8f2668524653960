"""A topic that carries somebody else's message type."""

from typing import NamedTuple


class ExternalTopic(NamedTuple):
    """Always reliable when we publish it."""

    name: str
    ros_type: str
    latched: bool = False
