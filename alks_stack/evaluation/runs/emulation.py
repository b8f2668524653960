"""The settings of a run that goes through one of the outside interfaces."""

from dataclasses import replace

from alks_stack.core.config import as_mapping, load_config
from alks_stack.core.errors import InputError, suggestion
from alks_stack.evaluation.runs.closed_loop import RunRequest, config_for
from alks_stack.simulation.emulators import EMULATORS


def with_emulator(name: str, request: RunRequest) -> RunRequest:
    """With the interface's shipped file, and the sources that the simulated vehicle adds to it."""
    if name not in EMULATORS:
        raise InputError(f"unknown interface '{name}'{suggestion(name, EMULATORS)}")
    shipped = as_mapping(load_config(name))
    interface = shipped["interface"] | {"cabin": "vehicle"}
    interface["sources"] += EMULATORS[name].sources(config_for(request))
    own = {"interface": interface, "perception.odom_frame": shipped["perception"]["odom_frame"]}
    return replace(request, settings={**request.settings, **own})
