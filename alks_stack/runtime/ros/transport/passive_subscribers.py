"""Nodes that may subscribe to a command and yet move nothing."""

from alks_stack.runtime.graph.table import NODES

_OWN = (*(node.name for node in NODES), "display", "interface", "recorder")
_TOOLS = ("_ros2cli", "alks_doctor", "foxglove", "plotjuggler", "rosbag2", "rqt", "rviz")


def is_passive_subscriber(node: str) -> bool:
    """Whether this node, named with or without a namespace, is known to move nothing."""
    name = node.rpartition("/")[2]
    return name in _OWN or name.startswith(_TOOLS)
