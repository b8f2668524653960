"""Builds a configuration from a profile, files and single values, in that order."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from alks_stack.core.config.binding import bind, entry_of
from alks_stack.core.config.root import Config
from alks_stack.core.config.yaml_tree import read_yaml
from alks_stack.core.errors import InputError, suggestion
from alks_stack.core.parsing.files import share_directory


def load_config(
    *files: Path | str, profile: str = "alks60", values: Mapping[str, object] | None = None
) -> Config:
    """Loads a configuration. Later files win, and a bare name such as `n3_truck` is in config/."""
    config = _profile(profile)
    for file in files:
        config = bind(config, read_yaml(_locate(file)))
    return with_values(config, values or {})


def with_values(config: Config, values: Mapping[str, object], place: str = "settings") -> Config:
    """A copy with the dotted keys changed. Errors name `place` as their origin."""
    return bind(config, entry_of(values, place))


def as_mapping(config: Config) -> dict[str, Any]:
    """Plain data for JSON or YAML, which loads back to the same configuration."""
    mapping: dict[str, Any] = json.loads(json.dumps(asdict(config)))
    return mapping


@cache
def _profile(name: str) -> Config:
    known = _by_name((share_directory() / "config" / "profiles").glob("*.yaml"))
    if name not in known:
        raise InputError(f"unknown profile '{name}'{suggestion(name, known)}")
    return bind(Config(), read_yaml(known[name]))


def _locate(file: Path | str) -> Path:
    path = Path(file)
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return path
    known = _by_name((share_directory() / "config").rglob("*.yaml"))
    if path.name not in known:
        raise InputError(f"{path}: no such configuration file{suggestion(path.name, known)}")
    return known[path.name]


def _by_name(paths: Iterable[Path]) -> dict[str, Path]:
    return {path.stem: path for path in paths}
