"""The settings of a run that goes through an emulated vehicle interface."""

from dataclasses import replace

from alks_stack.core.config import as_mapping, load_config
from alks_stack.core.errors import InputError, suggestion
from alks_stack.evaluation.runs.closed_loop import RunRequest, config_for
from alks_stack.simulation.emulators import EMULATORS


def with_emulator(name: str, request: RunRequest) -> RunRequest:
    """Adds the interface's shipped settings, and the sources that its emulator publishes."""
    if name not in EMULATORS:
        raise InputError(f"unknown interface '{name}'{suggestion(name, EMULATORS)}")
    shipped = as_mapping(load_config(name))
    interface = shipped["interface"] | {"cabin": "vehicle"}
    interface["sources"] += EMULATORS[name].sources(config_for(request))
    overrides = {
        "interface": interface,
        "perception.odom_frame": shipped["perception"]["odom_frame"],
    }
    return replace(request, settings={**request.settings, **overrides})
