# A node has stepped. Internal.
# Written by `make msg` from alks_stack.wire.turns.

bool[] published  # whether it sent a message, per output in the graph table
