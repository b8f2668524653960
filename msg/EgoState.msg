# The pose and motion of base_link.
# Written by `make msg` from alks_stack.core.types.world.

float64 x  # m
float64 y  # m
float64 heading  # rad
float64 speed  # m/s, forward
float64 lateral_speed  # m/s
float64 accel  # m/s^2, forward
float64 yaw_rate  # rad/s
float64 steering_angle  # rad, at the front wheels
