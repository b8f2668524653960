"""Beside the CARLA ROS bridge, in its ROS domain and on its clock."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alks_stack.dssad.scratch import clear_scratch_store
from alks_stack.ros.launches.common import (
    COMMON,
    CONDUCTED,
    MARKERS,
    SENSOR_FILES,
    Plan,
    Values,
    configured,
    graph_processes,
    listed,
)

ARGUMENTS = {**COMMON, **SENSOR_FILES, **MARKERS, "out": CONDUCTED["out"]}


@contextmanager
def plan(values: Values) -> Iterator[Plan]:
    config, parameters = configured(values, *listed(values["sensors"]))
    # A store that the configuration names is the vehicle's own, which no simulation may touch.
    store = Path(values["out"]).resolve() / "dssad.db"
    clear_scratch_store(store)
    parameters |= {"dssad.path": str(store), "use_sim_time": True}
    processes = graph_processes(values, config, parameters, data_origin="simulation")
    # Simulated commands stay on this machine, unless the user has set a wider range on purpose.
    environment = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **os.environ}
    yield Plan(tuple(processes), environment, (f"Events are stored in {store}",))
