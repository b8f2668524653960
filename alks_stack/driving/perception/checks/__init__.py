"""Plausibility checks of the sensors' data and mounts."""
