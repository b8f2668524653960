# Everything on the road at one instant.
# Written by `make msg` from alks_stack.core.types.truth.

std_msgs/Header header  # frame_id is odom
Body ego
Body[] others
float64 ego_accel  # m/s^2, forward, as delivered
float64 ego_lateral_accel  # m/s^2
