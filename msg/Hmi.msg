# The signals of the ALKS.
# Written by `make msg` from alks_stack.core.types.hmi.

# Who drives. A risk mitigation stop from manual driving also shows as MRM.
uint8 MODE_OFF=0
uint8 MODE_ACTIVE=1
uint8 MODE_TRANSITION=2
uint8 MODE_MRM=3

std_msgs/Header header  # frame_id is base_link
uint8 mode  # see MODE_*
string refusal  # which conditions refused the last activation
