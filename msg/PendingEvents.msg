# Every event that the store has not acknowledged, oldest first; sent until it has.
# Written by `make msg` from alks_stack.core.types.events.

std_msgs/Header header  # frame_id is base_link
int64 origin  # differs each time the supervisor starts, so that numbers never clash
Event[] events
