"""The stack on a research vehicle. `--show-args` lists the arguments."""

from alks_stack.cli.launches.description import launch_description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return launch_description("vehicle")
