# The driver monitor's findings (R157 6.1, 6.3.1.1).
# Written by `make msg` from alks_stack.core.types.cabin.

std_msgs/Header header  # frame_id is base_link
bool present
bool belted
bool available
bool attentive
bool hands_on_wheel
