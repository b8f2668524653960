"""Quality of service, from each topic's delivery rule."""

from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from alks_stack.core.topics import Delivery, Topic
from alks_stack.core.types.raw import Image, PointCloud

BACKLOG = 200  # messages; more than any node receives on one topic between two of its steps
_LARGE_BACKLOG = 20
SHARED_DEPTH = 10  # so that the messages of a second publisher do not push out ours


def profile(depth: int, *, reliable: bool = True, latched: bool = False) -> QoSProfile:
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


def is_large(topic: Topic[Any]) -> bool:
    """Whether a message takes many packets, so that best effort would lose many messages."""
    return topic.type in (Image, PointCloud)


def is_latched(topic: Topic[Any], name: str) -> bool:
    return topic.delivery is Delivery.LATCHED or name.endswith("tf_static")


def depth(topic: Topic[Any], *, keep_all: bool) -> int:
    if topic.name == "/tf_static":  # each message adds to those before it
        return BACKLOG
    if topic.delivery is Delivery.LATCHED or (topic.delivery is Delivery.LATEST and not keep_all):
        return 1
    return _LARGE_BACKLOG if is_large(topic) else BACKLOG


def offered(topic: Topic[Any], name: str) -> QoSProfile:
    """The QoS that our publishers offer. It is reliable, which matches every subscriber."""
    return profile(depth(topic, keep_all=True), latched=is_latched(topic, name))
