# Tells one node to step, once it has all the messages sent to it so far. Internal.
# Written by `make msg` from alks_stack.runtime.conversions.lockstep_messages.

float64 now  # s of message time
int64[] expected  # messages since the node started, per input in the graph table
