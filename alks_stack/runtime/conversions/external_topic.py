"""A topic that carries somebody else's message type."""

from typing import NamedTuple


class ExternalTopic(NamedTuple):
    """A topic with a third-party type. We always publish it with reliable QoS."""

    name: str
    ros_type: str
    latched: bool = False
