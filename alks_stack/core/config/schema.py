"""How a setting is declared: once, with its meaning and range."""

from collections.abc import Iterator
from dataclasses import field, fields, is_dataclass
from math import inf
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


class FreeForm(str):
    """Keys and values that no schema of ours describes. As JSON text, they can be hashed."""

    __slots__ = ()


def setting(default: T, meaning: str, low: float = -inf, high: float = inf) -> T:
    """A dataclass field. The range applies to a number, or to each number of a list."""
    return field(default=default, metadata={"meaning": meaning, "low": low, "high": high})


class Setting(NamedTuple):
    """One leaf of a configuration."""

    key: str  # dotted, as in vehicle.length
    value: Any
    meaning: str
    low: float
    high: float


def settings(section: Any, prefix: str = "") -> Iterator[Setting]:  # noqa: ANN401
    """Every leaf of a configuration or of one of its sections, in declared order."""
    for entry in fields(section):
        value = getattr(section, entry.name)
        if is_dataclass(value):
            yield from settings(value, f"{prefix}{entry.name}.")
        else:
            yield Setting(prefix + entry.name, value, **entry.metadata)
