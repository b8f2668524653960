# Something done to the simulated driver, vehicle or stack, as by `--event`.
# Written by `make msg` from alks_stack.core.types.truth.

std_msgs/Header header  # frame_id is base_link
string name
string argument
