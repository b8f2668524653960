"""Watching the driver, and whether the road and conditions are ones the ALKS is made for."""
