# Controls and driver sensing, from any camera or CAN source, at 10 Hz or more.
# Written by `make msg` from alks_stack.core.types.cabin.

# The direction indicator.
uint8 INDICATOR_NONE=0
uint8 INDICATOR_LEFT=1
uint8 INDICATOR_RIGHT=2

# One observation of the driver, from a source that may be missing.
uint8 CUE_UNMONITORED=0
uint8 CUE_NO=1
uint8 CUE_YES=2

std_msgs/Header header  # frame_id is base_link
int64 start_cycle  # changes at each start by the driver, not at an automatic stop/start
bool seat_occupied
bool belt_fastened
bool hands_on_wheel
float64 steering_torque  # N m, by the driver
float64 brake_pedal  # 0 to 1
float64 accelerator  # 0 to 1
uint8 indicator  # the stalk; see INDICATOR_*
float64 set_speed  # m/s, the most that the driver wants; NaN leaves it to the system; set NaN if not measured
bool alks_button  # true while held, like all the buttons
bool rmf_button
bool hazard_button
bool aebs_button
bool bsis_button
uint8 control_input  # a control that only the driver can reach was used; see CUE_*
uint8 blinking  # see CUE_*
uint8 eyes_open  # see CUE_*
uint8 conscious_movement  # see CUE_*
uint8 gaze_on_road  # see CUE_*
uint8 gaze_on_mirrors  # see CUE_*
uint8 head_to_road  # see CUE_*
