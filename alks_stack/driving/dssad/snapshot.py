"""Reading a store without changing a byte of it, or making its node wait."""

import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from alks_stack.core.errors import InputError
from alks_stack.driving.dssad import disk, keys
from alks_stack.driving.dssad.chain import Fault, first_fault
from alks_stack.driving.dssad.records import APPLICATION_ID, FORMAT_VERSION, Entry, Seal
from alks_stack.driving.dssad.tables import connect, read_entries, read_seal

_JOURNAL_SUFFIXES = ("-journal", "-wal")
# A journal that ends so names another file, which SQLite deletes after playing it. The node
# writes no such journal, and evidence must not reach into the investigator's computer.
_SUPER_JOURNAL_MAGIC = bytes.fromhex("d9d505f920a163d7")
_COPY_TIMEOUT = 20.0  # s of trying to catch a store between two writes


class StoreSnapshot(NamedTuple):
    """A private copy of a store, as it stood at one instant."""

    path: Path  # of the original
    db: sqlite3.Connection
    seal: Seal | None  # unchecked until `fault` has been asked

    def entries(self) -> Iterator[Entry]:
        """Iterates over the entries, oldest first and unverified.

        Raises `sqlite3.DatabaseError` where the file is damaged.
        """
        return read_entries(self.db)

    def fault(self, key: Ed25519PublicKey) -> Fault | None:
        return first_fault(self.db, key)

    def public_key(self, given: Path | None = None) -> Ed25519PublicKey:
        """Finds the store's public key.

        It is the one given, else STORE.pub, else one in the folder that fits a renamed store.
        """
        own = disk.beside(self.path, keys.PUBLIC_SUFFIX)
        if given or own.exists():
            return keys.read_public_key(given or own)
        for candidate in sorted(self.path.parent.glob(f"*{keys.PUBLIC_SUFFIX}")):
            try:
                key = keys.read_public_key(candidate)
            except InputError:
                continue
            if self.seal is None or self.seal.key == keys.fingerprint(key):
                return key
        raise InputError(f"{own}: no such file; name the store's public key with --key.")


@contextmanager
def open_snapshot(path: Path | str) -> Iterator[StoreSnapshot]:
    """Opens a copy of a store, since after a crash SQLite must write in order to read."""
    path = Path(path)
    with TemporaryDirectory(prefix="alks-dssad-") as folder:
        copy = Path(folder, "store")
        try:
            _copy_between_writes(path.resolve(), copy)
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from None
        with closing(connect(str(copy))) as db:
            db.execute("PRAGMA writable_schema = ON")  # reads what is left of a truncated file
            seal = read_seal(db)
            _refuse_other_files(path, disk.header(copy), seal)
            yield StoreSnapshot(path, db, seal)


def copy_store(path: Path, folder: Path) -> None:
    """Copies a store and the keys beside it. Its node may be running."""
    for suffix in (keys.PUBLIC_SUFFIX, keys.PRIVATE_SUFFIX):
        if (key := disk.beside(path, suffix)).exists():
            shutil.copy(key, folder)
    if path.exists():
        _copy_between_writes(path, folder / path.name)


def _copy_between_writes(path: Path, copy: Path) -> None:
    """Copies a database without a lock, retrying if a commit began or ended meanwhile."""
    if path.exists() and not path.is_file():
        raise OSError("not a file")
    deadline = time.monotonic() + _COPY_TIMEOUT
    while time.monotonic() < deadline:
        header, journals = disk.header(path), _journals(path)
        shutil.copyfile(path, copy)
        if _journals(path) == journals and disk.header(path) == header:
            for suffix, content in journals.items():
                disk.beside(copy, suffix).write_bytes(content)
            return
    raise OSError("it is written to without a pause")


def _journals(path: Path) -> dict[str, bytes]:
    found = {}
    for suffix in _JOURNAL_SUFFIXES:
        with suppress(FileNotFoundError):
            if (file := disk.beside(path, suffix)).is_file():
                found[suffix] = file.read_bytes()
    return {
        suffix: data for suffix, data in found.items() if not data.endswith(_SUPER_JOURNAL_MAGIC)
    }


def _refuse_other_files(path: Path, header: bytes, seal: Seal | None) -> None:
    """Raises InputError if the file is not a store, or has a later format.

    A file with a store's key beside it is a store, however little is left of it.
    """
    marked = int.from_bytes(header[68:72], "big") == APPLICATION_ID
    if not (marked or seal or disk.beside(path, keys.PUBLIC_SUFFIX).exists()):
        raise InputError(f"{path}: not a DSSAD store.")
    version = int.from_bytes(header[60:64], "big")
    if marked and version > FORMAT_VERSION:
        raise InputError(f"{path}: has format version {version}; a later alks_stack reads it.")
