"""Our types as ROS messages, for rclpy and for `rosbags` alike.

The `rosbags` type store is in `rosbags_backend`, which is not imported here because vehicles lack
that library.
"""

from alks_stack.runtime.conversions.backend import RCLPY, MessageBackend
from alks_stack.runtime.conversions.codec import decode_all, decoder, encoder, ros_name, ros_type
from alks_stack.runtime.conversions.values import MalformedMessageError, seconds, split_seconds

__all__ = [
    "RCLPY",
    "MalformedMessageError",
    "MessageBackend",
    "decode_all",
    "decoder",
    "encoder",
    "ros_name",
    "ros_type",
    "seconds",
    "split_seconds",
]
