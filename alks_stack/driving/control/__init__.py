"""From requests to the one command that reaches the vehicle."""
