"""The graph of functions, and the host that runs it in one process."""
