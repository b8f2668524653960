"""Who drives: the mode machine, overrides and the signals to the driver."""
