# The gate's copy of the lock-out, for a supervisor that restarts. Sent while there is one.
# Written by `make msg` from alks_stack.core.types.system.

std_msgs/Header header  # frame_id is base_link
int64 start_cycle  # in which an MRM has taken place
