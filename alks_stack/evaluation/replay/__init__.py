"""The stack over a recording, in open loop."""
