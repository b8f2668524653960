"""Offline system identification: the steering and the brakes, from a recorded drive."""
