# Motion and condition, as the vehicle's own bus reports them.
# Written by `make msg` from alks_stack.core.types.vehicle.

std_msgs/Header header  # frame_id is base_link
float64 speed  # m/s, forward
float64 accel  # m/s^2, forward; set NaN if not measured
float64 yaw_rate  # rad/s; set NaN if not measured
float64 steering_angle  # rad, at the front wheels; set NaN if not measured
float64 grip  # tyre-road friction coefficient; set NaN if not measured
float64 brake_capacity 1.0  # share of full braking that is available, 0 to 1
float64 steering_capacity 1.0  # share of the full steering rate that is available, 0 to 1
bool collision  # the crash sensors fired
bool severe_failure  # a failure that the vehicle's maker lists as severe
bool stability_control_off
bool special_use  # off-road mode, towing, dynamometer or car wash
