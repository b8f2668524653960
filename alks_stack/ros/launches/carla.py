"""Beside the CARLA ROS bridge, in its ROS domain and on its clock."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alks_stack.core.files import share_directory
from alks_stack.dssad.scratch import clear_scratch_store
from alks_stack.ros.dds_profile import live_advice, live_environment
from alks_stack.ros.launches.common import (
    COMMON,
    CONDUCTED,
    MARKERS,
    SWITCH,
    Argument,
    Plan,
    Values,
    config_files,
    listed,
    located,
)
from alks_stack.ros.launches.live import CABIN, live_config, live_processes

ARGUMENTS = {
    **COMMON,
    "vehicle": COMMON["vehicle"]._replace(default="carla_model3"),
    "sensors": Argument(
        "carla_objects", "Of carla_objects,carla_lidar,carla_radar,carla_camera, or your own files."
    ),
    "role_name": Argument("", "Our vehicle's id in the bridge. Default: ego_vehicle."),
    "actuate": Argument("true", "false only watches, while something else drives.", SWITCH),
    **CABIN,
    **MARKERS,
    "out": CONDUCTED["out"],
}


@contextmanager
def plan(values: Values) -> Iterator[Plan]:
    # A store that the configuration names is the vehicle's own, which no simulation may touch.
    store = Path(values["out"]).resolve() / "dssad.db"
    files = ["carla", *located(listed(values["sensors"])), *config_files(values)]
    own = {"interface.kind": "carla", "interface.carla_role": values["role_name"]}
    config = live_config(values, files, {**own, "dssad.path": str(store)})
    with live_processes(values, config, "simulation") as (processes, _):
        clear_scratch_store(store)
        # Simulated commands stay on this machine, unless the user has set a wider range on purpose.
        environment = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **live_environment()}
        spawn = share_directory() / "config" / "carla" / "objects.json"
        notes = (f"Spawn with objects_definition_file:={spawn}", f"Events are stored in {store}")
        yield Plan(tuple(processes), environment, (*notes, *live_advice()))
