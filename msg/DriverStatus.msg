# The driver monitor's findings (R157 6.1, 6.3.1.1).
# Written by `make msg` from alks_stack.core.types.cabin.

std_msgs/Header header  # frame_id is base_link
bool present  # the seat has not been empty for over a second
bool belted
bool monitored  # at least two criteria of availability can be observed
bool available
bool unresponsive  # unavailable by observation, not merely for lack of it
bool attentive
bool hands_on_wheel
