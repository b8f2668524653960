"""Replaces the files of an output folder together, and only once all of them are written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TextIO

from alks_stack.core.errors import InputError


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """Gives an empty folder, whose files move to `out` unless the block raises."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".unfinished-", dir=out) as name:
            yield Path(name)
            files = sorted(Path(name).iterdir())
            for file in files:
                if (out / file.name).is_dir():
                    raise InputError(f"{out / file.name}: is a folder, so it cannot be replaced.")
                _flush(file)
            for file in files:
                file.replace(out / file.name)
    except FileExistsError:
        raise InputError(f"{out}: is a file, and the results need a folder.") from None
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror or error}).") from None


def check_writable(out: Path) -> None:
    """Fails now, and not after a long run."""
    with staged(out):
        pass


def protect(recording: Path, out: Path) -> None:
    """Refuses to write results over the recording that they come from."""
    for name in ("run.mcap", "trace.csv", "ego.csv"):
        if (out / name).exists() and recording.resolve() in (out.resolve(), (out / name).resolve()):
            raise InputError(f"{recording}: the results would replace it; choose another --out.")


def open_text(path: Path) -> TextIO:
    """The same bytes on every system. A file name that is not Unicode is written escaped."""
    return path.open("w", encoding="utf-8", errors="backslashreplace", newline="")


def _flush(file: Path) -> None:
    """Otherwise a power cut could leave an empty file in place of the earlier one."""
    with file.open("r+b") as handle:
        os.fsync(handle.fileno())
