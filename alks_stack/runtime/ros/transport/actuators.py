"""Tells whether anything that could move the vehicle subscribes to a topic."""

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy

from alks_stack.runtime.ros.transport.passive_subscribers import is_passive_subscriber


def has_actuator(node: Node, topic: str) -> bool:
    """Whether a node that could move the vehicle subscribes to the topic.

    Commands are volatile, so a transient-local subscription receives none.
    """
    name = node.resolve_topic_name(topic)
    types = {publisher.topic_type for publisher in node.get_publishers_info_by_topic(name)}
    return any(
        subscriber.topic_type in types
        and subscriber.qos_profile.durability != DurabilityPolicy.TRANSIENT_LOCAL
        and not is_passive_subscriber(subscriber.node_name)
        for subscriber in node.get_subscriptions_info_by_topic(name)
    )
