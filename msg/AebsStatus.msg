# The AEBS's signals to the driver.
# Written by `make msg` from alks_stack.core.types.assist.

# How far emergency braking has gone.
uint8 AEBS_STATE_IDLE=0
uint8 AEBS_STATE_WARNING=1
uint8 AEBS_STATE_BRAKING=2

std_msgs/Header header  # frame_id is base_link
uint8 state  # see AEBS_STATE_*
bool optical
bool acoustic
bool failure  # the constant yellow signal
bool deactivated
