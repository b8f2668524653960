# Sent by every process of a simulated run until all hear each other. Internal.
# Written by `make msg` from alks_stack.runtime.conversions.lockstep_messages.

string node
int64 member  # the sender's process id
int64[] heard  # the members that the sender has heard so far
string[] listens  # the topics that the sender subscribes to
bool matched  # each of its publishers has found those of them that listen to it
