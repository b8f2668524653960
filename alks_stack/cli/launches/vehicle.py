"""The launch on a research vehicle, in the ROS domain of its drivers."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from alks_stack.cli.launches.common import (
    COMMON,
    MARKERS,
    SENSOR_FILES,
    SWITCH,
    Argument,
    Plan,
    Values,
    config_files,
    namespace,
    resolve_paths,
    split_list,
)
from alks_stack.cli.launches.live import CABIN, live_config, live_processes, remap_for_shadow_mode
from alks_stack.core.config import Config, load_config, with_values
from alks_stack.core.errors import InputError
from alks_stack.runtime.ros.hosting.processes import Process
from alks_stack.runtime.ros.transport.dds_profile import live_advice, live_environment

_STATE = "~/.local/state/alks_stack"
DEFAULT_STORE = f"{_STATE}/dssad.db"

ARGUMENTS = {
    **COMMON,
    **SENSOR_FILES,
    "interface": Argument(
        "",
        "ackermann, autoware or native. Default: as configured, or else ackermann.",
        ("ackermann", "autoware", "native"),
    ),
    "actuate": Argument(
        "false", "true lets commands reach the vehicle; false is shadow mode.", SWITCH
    ),
    **CABIN,
    "map": Argument("", "An OpenDRIVE file in the odometry's coordinates."),
    "record": Argument(f"{_STATE}/drives", "The folder for an MCAP file of the drive, or false."),
    **MARKERS,
}


def _config(values: Values) -> Config:
    own = config_files(values)
    kind = values["interface"] or _configured_kind(own)
    if kind == "carla":
        raise InputError("interface.kind is carla; start that with the carla launch.")
    files = [
        *([] if kind == "native" else [kind]),
        *resolve_paths(split_list(values["sensors"])),
        *own,
    ]
    road = values["map"] and str(Path(values["map"]).expanduser().resolve())
    config = live_config(values, files, {"interface.kind": kind, "interface.map_file": road})
    return with_values(config, {"dssad.path": config.dssad.path or DEFAULT_STORE})


def _configured_kind(files: list[str]) -> str:
    """The interface kind that the files name, or `ackermann` if they name none."""
    return load_config("ackermann", *files).interface.kind


@contextmanager
def plan(values: Values) -> Iterator[Plan]:
    config = _config(values)
    shadow = values["actuate"] == "false"
    notes = [
        "Shadow mode: no command reaches the vehicle. actuate:=true changes that."
        if shadow
        else f"Commands REACH THE VEHICLE, through the {config.interface.kind} interface.",
        f"Events are stored in {config.dssad.path}",
    ]
    if not shadow and config.interface.kind != "native":
        notes.append("Braking is sent as speed 0, so the vehicle must obey the acceleration.")
    with live_processes(values, config, "vehicle") as (processes, parameters):
        if values["record"].lower() == "false":
            notes.append("The drive is not recorded.")
        elif find_spec("mcap") and find_spec("rosbags"):
            own = {**parameters, "folder": str(Path(values["record"]).expanduser().resolve())}
            processes.append(
                Process(
                    "recorder", "alks_stack.runtime.ros.nodes.recorder", (), own, namespace(values)
                )
            )
        else:
            notes.append("The drive is not recorded: that needs `pip install mcap rosbags`.")
        started = remap_for_shadow_mode(processes, config) if shadow else tuple(processes)
        yield Plan(started, live_environment(), (*notes, *live_advice()))
