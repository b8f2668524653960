"""The immutable values that functions exchange.

Each type is also a ROS message, and the comment beside a field is that message's documentation.
A `stamp` is in seconds of message time. `odom` is the fixed frame of the ego's pose, and of the
map if there is one; `base_link` is on the ground below the centre of the rear axle, x forward and
y left. Angles are positive to the left. NaN means "not measured".
"""
