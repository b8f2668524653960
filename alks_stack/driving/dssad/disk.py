"""Files that survive a loss of power, and whether more of them can be written."""

import os
import stat
from pathlib import Path

# Room for many entries with their journal, so that a filling disk shows before one is refused.
RESERVE_BYTES = 2**20


def beside(store: Path, suffix: str) -> Path:
    return store.with_name(store.name + suffix)


def write_durably(path: Path, content: bytes, mode: int) -> None:
    """After a crash at any point, the file is either whole or as it was."""
    draft = beside(path, ".draft")
    draft.unlink(missing_ok=True)
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    rename_durably(draft, path)


def rename_durably(source: Path, target: Path) -> None:
    source.replace(target)
    sync(target.parent)


def make_folder(folder: Path) -> None:
    if not folder.exists():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync(folder.parent)


def sync(path: Path) -> None:
    """Flushes a file or a folder to the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_problem(store: Path) -> str:
    """Why the next entry could not be written, or nothing. It writes nothing, to spare flash."""
    disk = os.statvfs(store.parent)
    if disk.f_flag & os.ST_RDONLY:
        return "the disk is read-only"
    if disk.f_bavail * disk.f_frsize < RESERVE_BYTES or (disk.f_files and not disk.f_favail):
        return "the disk is full"
    if _is_write_protected(store.parent):
        return "its folder is read-only"
    return "the file is read-only" if store.exists() and _is_write_protected(store) else ""


def _is_write_protected(path: Path) -> bool:
    """Whether the file is marked read-only, or this process may not write to it.

    Root could write anyway, but whoever protected a store meant it to stay as it is.
    """
    anyone = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
    return not (path.stat().st_mode & anyone and os.access(path, os.W_OK))


def file_state(*paths: Path) -> tuple[object, ...]:
    """A value that changes when any of the files is written, replaced or removed."""
    return tuple(map(_state, paths))


def _state(path: Path) -> tuple[object, ...] | None:
    """A file's identity, size, times and header; None if it cannot be read.

    The header is included because two commits can fall within one tick of the file clock.
    """
    try:
        status = path.stat()
        start = header(path) if stat.S_ISREG(status.st_mode) else b""
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns, start


def header(path: Path) -> bytes:
    """A database's header, with its count of commits, user version and application id."""
    with path.open("rb", buffering=0) as file:
        return file.read(100)
