# The event store's health (R157 8.6) and acknowledgement.
# Written by `make msg` from alks_stack.core.types.events.

std_msgs/Header header  # frame_id is base_link
bool healthy
int64 origin
int64 stored  # events of that origin up to this number are on disk
string problem  # one sentence, when not healthy
