# The gate's output: the only message that may reach the actuators.
# Written by `make msg` from alks_stack.core.types.vehicle.

# Whose request the gate passed.
uint8 SOURCE_DRIVER=0
uint8 SOURCE_PLANNER=1
uint8 SOURCE_MRM=2
uint8 SOURCE_AEBS=3
uint8 SOURCE_GATE=4

# The direction indicator.
uint8 INDICATOR_NONE=0
uint8 INDICATOR_LEFT=1
uint8 INDICATOR_RIGHT=2

std_msgs/Header header  # frame_id is base_link
uint8 source  # see SOURCE_*
bool controls_speed  # false: the pedals are the driver's and accel means nothing
bool controls_steering  # false: the wheel is the driver's
float64 accel  # m/s^2; at standstill a negative value holds the vehicle
float64 speed  # m/s, where accel leads shortly, for interfaces that take a speed
float64 steering_angle  # rad, at the front wheels; if we only brake, it holds the curve
bool emergency  # an emergency manoeuvre of the ALKS
bool emergency_brake_signal  # R157 5.3.4
bool hazard
uint8 indicator  # see INDICATOR_*
bool stopping  # the gate calls for a stop, even while the AEBS brakes harder
float64 tracking_error  # m to the left of the trajectory, while we steer
