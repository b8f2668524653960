"""The launch that runs the stack over a recording, on the recording's clock."""

from contextlib import AbstractContextManager
from math import inf, nan
from pathlib import Path

from alks_stack.cli.launches.common import (
    COMMON,
    SENSOR_FILES,
    Argument,
    Plan,
    Values,
    config_files,
    split_list,
)
from alks_stack.cli.launches.live import live_config
from alks_stack.cli.launches.with_feeder import FEEDER_ARGUMENTS, plan_with_feeder
from alks_stack.core.errors import InputError
from alks_stack.evaluation.replay.bag_replay import ReplayRequest, setup_for

ARGUMENTS = {
    "bag": Argument(None, "A rosbag2 folder, or an .mcap, .db3 or .bag file."),
    "roles": Argument("", "A YAML file of topics and roles."),
    "role": Argument("", "Roles as TOPIC=ROLE, separated by commas."),
    "start": Argument("0", "Skip this many seconds."),
    "duration": Argument("", "Stop after this many seconds. Default: at the end."),
    **COMMON,
    **SENSOR_FILES,
    **FEEDER_ARGUMENTS,
}


def request(values: Values) -> ReplayRequest:
    return ReplayRequest(
        Path(values["bag"]).expanduser(),
        live_config(
            {**values, "cabin": ""}, config_files(values, *split_list(values["sensors"])), {}
        ),
        Path(values["roles"]).expanduser() if values["roles"] else None,
        tuple(split_list(values["role"])),
        _seconds(values, "start", 0.0),
        _seconds(values, "duration", inf),
    )


def _seconds(values: Values, name: str, default: float) -> float:
    try:
        seconds = float(values[name] or default)
    except ValueError:
        seconds = nan
    if not seconds >= 0:
        raise InputError(f"{name} must be a number of seconds from 0 up, not '{values[name]}'.")
    return seconds


def plan(values: Values) -> AbstractContextManager[Plan]:
    requested = request(values)
    return plan_with_feeder("replay", values, setup_for(requested), requested.inputs)
