"""Finds the files of a bag, and opens each by what it holds rather than by its name."""

import re
import shutil
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import yaml
import zstandard

from alks_stack.core.errors import InputError
from alks_stack.core.parsing.files import read_text
from alks_stack.runtime.recordings.bags.storage import mcap_file, ros1_file, sqlite_file
from alks_stack.runtime.recordings.bags.storage.common import ZSTD_MAGIC, Storage

METADATA = "metadata.yaml"

_SUFFIXES = (".db3", ".mcap", ".bag", ".bag.active", ".db3.zstd", ".mcap.zstd")
_MAGICS = (mcap_file.MAGIC, ros1_file.MAGIC, sqlite_file.MAGIC, ZSTD_MAGIC)


class Listing(NamedTuple):
    """The files of a bag, in order."""

    files: list[Path]
    claimed: int | None = None  # the count of messages that its metadata gives
    warnings: tuple[str, ...] = ()


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.name == METADATA or _magic_bytes(path).startswith(_MAGICS)


def bag_folder(path: Path) -> Path | None:
    """The folder that is the bag, given that folder or one of its files."""
    if path.is_dir():
        return path
    part = path.name == METADATA or path.name.endswith(_SUFFIXES)
    return path.resolve().parent if part and path.resolve().with_name(METADATA).is_file() else None


def list_files(path: Path) -> Listing:
    """Lists a bag's files, given its folder, its metadata.yaml or one file."""
    if not path.is_dir() and path.name != METADATA:
        return Listing([path])
    folder = path if path.is_dir() else path.parent
    try:
        present = sorted((f for f in folder.iterdir() if f.is_file()), key=_natural_order)
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}).") from None
    # A recorder that is stopped while it compresses leaves a part of the copy beside the whole.
    found = [f for f in present if f.name.endswith(_SUFFIXES) and f.with_suffix("") not in present]
    if not found:
        raise InputError(f"{folder}: holds no .db3, .mcap or .bag file.")
    if folder / METADATA not in present:
        return Listing(found)
    names, claimed = _metadata(folder / METADATA)
    # Some versions put the folder's first name in front, and people rename folders.
    listed = [folder / PureWindowsPath(name).name for name in names]
    files = [file for file in listed if file in present]
    if not files:
        warning = f"{folder / METADATA}: names none of the files beside it, so all are read."
        return Listing(found, claimed, (warning,))
    missing = (f"{file}: is missing from the bag." for file in listed if file not in present)
    unlisted = (
        f"{file}: is not in {METADATA}, so it is not read." for file in found if file not in listed
    )
    return Listing(list(dict.fromkeys(files)), claimed, (*missing, *unlisted))


def _natural_order(file: Path) -> list[str]:
    return [part.zfill(20) for part in re.split(r"(\d+)", file.name)]


def _metadata(path: Path) -> tuple[list[str], int | None]:
    """The files' names and the count of messages. The data says all else, and more reliably."""
    try:
        root = yaml.load(read_text(path, max_bytes=2**24), Loader=yaml.BaseLoader)  # noqa: S506
        bag = root["rosbag2_bagfile_information"]
        names = [name for name in bag["relative_file_paths"] if isinstance(name, str)]
        return names, int(bag["message_count"])
    except (InputError, yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError):
        return [], None


def _magic_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(16)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def open_storage(path: Path, scratch: Path) -> Storage:
    """Opens a file by its content. `scratch` is a free name for a copy, if one is needed."""
    source, magic = path, _magic_bytes(path)
    try:
        if magic.startswith(ZSTD_MAGIC):
            _unzstd(path, scratch)
            path, magic = scratch, _magic_bytes(scratch)
        elif magic.startswith(sqlite_file.MAGIC) and _has_write_ahead_log(path):
            for suffix in ("", "-wal"):
                shutil.copyfile(f"{path}{suffix}", f"{scratch}{suffix}")
            path = scratch
    except OSError as error:
        raise InputError(f"{source}: cannot be unpacked to {scratch} ({error.strerror}).") from None
    if magic.startswith(sqlite_file.MAGIC):
        return sqlite_file.SqliteFile(path, own_copy=path == scratch)
    if magic.startswith(mcap_file.MAGIC):
        return mcap_file.McapFile(path)
    if magic.startswith(ros1_file.MAGIC):
        return ros1_file.Ros1File(path)
    raise InputError(f"{source}: not an MCAP file, a rosbag2 database or a ROS 1 bag.")


def _has_write_ahead_log(path: Path) -> bool:
    log = Path(f"{path}-wal")
    return log.is_file() and log.stat().st_size > 0


def _unzstd(source: Path, target: Path) -> None:
    """Unpacks a zstd file up to any damage. Its reader then reports it as cut off."""
    with source.open("rb") as packed, target.open("wb") as unpacked, suppress(zstandard.ZstdError):
        zstandard.ZstdDecompressor().copy_stream(packed, unpacked)
