"""Finds the ROS type and the converters for any type that a topic carries."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

from alks_stack.core.topics import TRANSFORMS, M, Topic
from alks_stack.core.types.raw import Transform
from alks_stack.runtime.conversions.backend import MessageBackend
from alks_stack.runtime.conversions.layout import Layout
from alks_stack.runtime.conversions.motion import decode_transforms
from alks_stack.runtime.conversions.own_messages import own_decoder, own_encoder
from alks_stack.runtime.conversions.standard import STANDARD
from alks_stack.runtime.conversions.values import Message


def ros_type(kind: type) -> str:
    """The ROS type's name, such as alks_stack/msg/WorldModel or nav_msgs/msg/Odometry."""
    return STANDARD[kind].ros_type if kind in STANDARD else Layout(kind).ros_type


def ros_name(topic: Topic[Any], value: object = None) -> str:
    """The ROS topic for a value. It is relative, but for /tf and /tf_static."""
    if topic is not TRANSFORMS:
        return topic.name
    return "/tf_static" if isinstance(value, Transform) and value.static else "/tf"


def encoder(kind: type[M], backend: MessageBackend) -> Callable[[M], Message]:
    if kind in STANDARD:
        return partial(STANDARD[kind].encode, backend)
    return own_encoder(Layout(kind), backend)


def decoder(kind: type[M]) -> Callable[[Message], M]:
    """The function that decodes a ROS message of either backend into this type.

    It raises MalformedMessageError. See also `decode_all`.
    """
    return STANDARD[kind].decode if kind in STANDARD else own_decoder(Layout(kind))


def decode_all(kind: type[M], message: Message, topic_name: str) -> tuple[M, ...]:
    """The values in a message: one, but for a TFMessage, whose topic says if they are static."""
    if kind is Transform:
        static = topic_name.endswith("tf_static")
        return cast("tuple[M, ...]", decode_transforms(message, static=static))
    return (decoder(kind)(message),)
