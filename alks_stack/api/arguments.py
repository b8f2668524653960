"""The kinds of argument that the API's functions share."""

from collections.abc import Iterable
from enum import Enum
from pathlib import Path
from typing import Final, TypeVar

File = str | Path
_Item = TypeVar("_Item")


class Auto(Enum):
    """The type of `AUTO`."""

    AUTO = "auto"


AUTO: Final = Auto.AUTO  # as `out`: a folder under out/, named as the command line names it


def result_folder(out: File | Auto) -> Path | None:
    """The folder as a path, or None for `AUTO`, which lets the command choose one."""
    return None if out is AUTO else Path(out)


def optional_path(file: File | None) -> Path | None:
    return Path(file) if file else None


def as_tuple(values: Iterable[_Item]) -> tuple[_Item, ...]:
    """The values as a tuple. A single name or path becomes one item."""
    return (values,) if isinstance(values, str | Path) else tuple(values)  # type: ignore[return-value]
