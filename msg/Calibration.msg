# What localization has learnt about the vehicle and the road, beyond the configuration.
# Written by `make msg` from alks_stack.core.types.world.

float64 steering_delay  # s of dead time, beyond the configured lag
float64 steering_gain 1.0  # curvature driven, over the curvature that was steered for
float64 steering_offset  # rad to command at the front wheels in order to drive straight
float64 brake_delay  # s of dead time, beyond the configured one
float64 accel_gain 1.0  # acceleration delivered on the level, over that commanded
float64 grade  # m of rise per m forward
float64 crossfall  # m of rise per m to the left
float64 heading_bias  # rad in the odometry's heading; EgoState is corrected for it
float64 yaw_rate_bias  # rad/s in the chassis's yaw rate; EgoState is corrected for it
float64 speed_scale 1.0  # true speed over the chassis's
