# The mrm node's account of itself.
# Written by `make msg` from alks_stack.core.types.mrm.

# What the manoeuvre is doing.
uint8 MRM_PHASE_IDLE=0
uint8 MRM_PHASE_IN_LANE=1
uint8 MRM_PHASE_INDICATING=2
uint8 MRM_PHASE_CHANGING_LANE=3
uint8 MRM_PHASE_RETURNING=4
uint8 MRM_PHASE_STOPPED=5

# The target stop area of R79 5.1.6.3.3.
uint8 STOP_AREA_OWN_LANE=0
uint8 STOP_AREA_SLOWEST_LANE=1
uint8 STOP_AREA_SHOULDER=2

std_msgs/Header header  # frame_id is base_link
uint8 phase  # see MRM_PHASE_*
uint8 target  # see STOP_AREA_*
string hindrance  # why it does not change lane now, for people
