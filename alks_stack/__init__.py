"""Automated motorway driving for ROS 2, built to UN R157, R152, R79 and R151."""

from pkgutil import extend_path

# A checkout must not hide the generated alks_stack.msg, which colcon installs elsewhere.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
