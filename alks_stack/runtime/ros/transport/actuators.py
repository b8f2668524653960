"""Tells whether anything that could move the vehicle listens to a topic."""

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy

from alks_stack.runtime.ros.transport.passive_subscribers import is_passive_subscriber


def has_actuator(node: Node, topic: str) -> bool:
    """Commands are volatile, so a subscription that asks for more hears none."""
    name = node.resolve_topic_name(topic)
    types = {publisher.topic_type for publisher in node.get_publishers_info_by_topic(name)}
    return any(
        listener.topic_type in types
        and listener.qos_profile.durability != DurabilityPolicy.TRANSIENT_LOCAL
        and not is_passive_subscriber(listener.node_name)
        for listener in node.get_subscriptions_info_by_topic(name)
    )
