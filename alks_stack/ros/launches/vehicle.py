"""On a research vehicle, in the ROS domain of its drivers."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from alks_stack.ros.launches.common import (
    COMMON,
    MARKERS,
    SENSOR_FILES,
    Plan,
    Values,
    configured,
    graph_processes,
    listed,
)

ARGUMENTS = {**COMMON, **SENSOR_FILES, **MARKERS}

DEFAULT_STORE = "~/.local/state/alks_stack/dssad.db"


@contextmanager
def plan(values: Values) -> Iterator[Plan]:
    config, parameters = configured(values, *listed(values["sensors"]))
    parameters["dssad.path"] = store = config.dssad.path or DEFAULT_STORE
    processes = graph_processes(values, config, parameters, data_origin="vehicle")
    yield Plan(tuple(processes), dict(os.environ), (f"Events are stored in {store}",))
