"""The metadata of run.mcap: all that the judge needs besides the messages."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from alks_stack import __version__
from alks_stack.core.config import Config, as_mapping, with_values
from alks_stack.core.config.simulation import SimulationConfig
from alks_stack.core.errors import InputError
from alks_stack.core.types.truth import Injection

METADATA = "alks_stack"
FORMAT_VERSION = 1

# A log that names no world is older than the worlds.
_UNSTATED = Config(simulation=SimulationConfig(world="exact"))


@dataclass(frozen=True)
class Provenance:
    """How a log came about."""

    kind: str  # run or replay
    name: str
    config: Config
    seed: int = 0
    injections: tuple[Injection, ...] = ()
    test: Mapping[str, str | float] = field(default_factory=dict)
    invalid: tuple[str, ...] = ()
    errors: Mapping[str, float] = field(default_factory=dict)  # of a run's world

    def entries(self) -> dict[str, str]:
        """The metadata record's entries, each with a JSON value."""
        values = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "kind": self.kind,
            "name": self.name,
            "configuration": as_mapping(self.config),
            "world": self.config.simulation.world if self.kind == "run" else None,
            "errors": dict(self.errors),
            "seed": self.seed,
            "events": self.injections,
            "test": dict(self.test),
            "invalid": self.invalid,
        }
        return {key: json.dumps(value) for key, value in values.items()}


def read_provenance(entries: Mapping[str, str], source: str) -> Provenance:
    """Without the parts that drove, because a recording must never choose code to load."""
    place = f"{source}, metadata '{METADATA}'"
    try:
        values = {key: json.loads(text) for key, text in entries.items()}
        if values["format_version"] != FORMAT_VERSION:
            raise InputError(f"{place}: its format is newer than this release reads; upgrade.")
        settings = {key: v for key, v in values["configuration"].items() if key != "parts"}
        return Provenance(
            str(values["kind"]),
            str(values["name"]),
            with_values(_UNSTATED, _still_known(settings, Config()), place),
            int(values["seed"]),
            tuple(Injection(float(t), str(name), str(rest)) for t, name, rest in values["events"]),
            dict(values["test"]),
            tuple(map(str, values["invalid"])),
            dict(values.get("errors", {})),
        )
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise InputError(f"{place}: damaged.") from None


def _still_known(values: Mapping[str, Any], section: object) -> dict[str, Any]:
    """Drops the settings that have been retired since the log was written."""
    return {
        key: _still_known(value, getattr(section, key)) if isinstance(value, dict) else value
        for key, value in values.items()
        if hasattr(section, key)
    }
