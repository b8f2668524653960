# A node has stepped. Internal.
# Written by `make msg` from alks_stack.runtime.conversions.lockstep_messages.

bool[] published  # whether it sent a message, per output in the graph table
