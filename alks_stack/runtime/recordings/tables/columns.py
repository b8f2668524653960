"""The quantities that a table of a drive can hold, and the columns that users map to them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from math import pi
from pathlib import Path
from typing import NamedTuple

from alks_stack.core.errors import InputError, suggestion
from alks_stack.core.units import GRAVITY, KPH
from alks_stack.runtime.recordings.mapping_file import read_section


class Quantity(NamedTuple):
    """What a column can mean. Text has no units."""

    names: tuple[str, ...]  # the headings that need no mapping
    units: Mapping[str, float]  # with the factor to SI


_LENGTH = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_SPEED = {
    "m/s": 1.0,
    "mps": 1.0,
    "km/h": KPH,
    "kph": KPH,
    "kmh": KPH,
    "mph": 0.44704,
    "ft/s": 0.3048,
}

QUANTITIES = {
    "time": Quantity(
        ("time", "t", "timestamp"),
        {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "d": 86_400.0},
    ),
    "speed": Quantity(("speed", "ego speed"), _SPEED),
    "accel": Quantity(("accel", "acceleration"), {"m/s2": 1.0, "m/s^2": 1.0, "g": GRAVITY}),
    "gap": Quantity(("gap",), _LENGTH),
    "lead_speed": Quantity(("lead speed",), _SPEED),
    "mode": Quantity(("mode", "engaged"), {}),
    "entity": Quantity(("entity",), {}),
    "x": Quantity(("x",), _LENGTH),
    "y": Quantity(("y",), _LENGTH),
    "heading": Quantity(("heading",), {"rad": 1.0, "deg": pi / 180, "°": pi / 180}),
    "length": Quantity(("length",), _LENGTH),
    "width": Quantity(("width",), _LENGTH),
}
REQUIRED = ("time", "speed")
PER_ENTITY = ("x", "y", "heading", "length", "width")

_BRACKETED = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")


def plain(text: str) -> str:
    """Normalises a heading, so that case, spaces, hyphens and underscores do not matter."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("\u200b", "")
    return " ".join(re.split(r"[\s_-]+", text)).strip(" #")


def split_unit(heading: str, quantity: str) -> tuple[str, str]:
    """The name and the unit of `Speed (km/h)`, `speed [km/h]` or `speed_kph`."""
    text = plain(heading)
    if match := _BRACKETED.fullmatch(text):
        return match[1], match[2].strip()
    name, _, last = text.rpartition(" ")
    return (name, last) if name and last in QUANTITIES[quantity].units else (text, "")


def read_mapping(file: Path | None, assignments: Iterable[str] = ()) -> dict[str, str]:
    """The heading of each quantity, from a file and then from options QUANTITY=HEADING."""
    entries = read_section(file, "columns") if file else {}
    given = [(name, entry.content, entry.place) for name, entry in entries.items()]
    for text in assignments:
        name, _, value = text.partition("=")
        given.append((name, value, f"--column '{text}'"))
    mapping = {}
    for name, heading, place in given:
        quantity = plain(name).replace(" ", "_")
        if quantity not in QUANTITIES:
            raise InputError(f"{place}: unknown quantity '{name}'{suggestion(name, QUANTITIES)}")
        if not (isinstance(heading, str) and heading.strip()):
            raise InputError(f"{place}: '{name}' needs the heading of a column.")
        mapping[quantity] = heading.strip()
    return mapping
