"""The stack over a recording. `--show-args` lists the arguments."""

from alks_stack.cli.launches.description import launch_description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return launch_description("replay")
