"""Roads and road users that come from Python scripts or from SUMO."""
