"""Automated motorway driving for ROS 2, built to UN R157, R152, R79 and R151."""

__version__ = "0.1.0"
