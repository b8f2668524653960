"""The command `python -m alks_stack.ros.display_node`. Other nodes are in `runtime/ros`."""
