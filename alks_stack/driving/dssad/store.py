"""Appending to a store: each write is one transaction that also moves the seal."""

import fcntl
import os
import secrets
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from alks_stack.core.errors import InputError
from alks_stack.driving.dssad import disk, keys
from alks_stack.driving.dssad.chain import first_fault
from alks_stack.driving.dssad.records import (
    APPLICATION_ID,
    FORMAT_VERSION,
    SCHEMA,
    VEHICLE,
    CorruptStoreError,
    Entry,
    Occurrence,
    Seal,
    StoreError,
)
from alks_stack.driving.dssad.tables import connect, read_entries, read_seal

# A rollback journal, not a write-ahead log: the store is then one file, whereas deleting or
# forgetting to copy a log would drop the newest entries together with their seal, unseen.
# EXTRA also syncs the folder, without which a loss of power could undo the last commit.
DURABILITY = ("PRAGMA journal_mode = DELETE", "PRAGMA synchronous = EXTRA")

_INSERT_ENTRY = f"INSERT INTO entries VALUES ({', '.join('?' * len(Entry._fields))})"  # noqa: S608
_UPDATE_SEAL = f"UPDATE seal SET {' = ?, '.join(Seal._fields)} = ?"  # noqa: S608
_INSERT_SEAL = f"INSERT INTO seal VALUES ({', '.join('?' * len(Seal._fields))})"  # noqa: S608


class Store:
    """An open store with its signing key. Its methods raise `sqlite3.Error` if the disk fails."""

    def __init__(
        self, db: sqlite3.Connection, key: Ed25519PrivateKey, seal: Seal, resources: ExitStack
    ) -> None:
        self.seal = seal
        self._db = db
        self._key = key
        self._resources = resources

    @classmethod
    def in_memory(cls, origin: str) -> "Store":
        resources = ExitStack()
        db = resources.enter_context(closing(connect(":memory:")))
        key = Ed25519PrivateKey.generate()
        return cls(db, key, _initialise(db, key, origin), resources)

    @classmethod
    def open(cls, path: Path, origin: str, key_path: Path | None = None) -> "Store":
        """Creates or verifies the store. It never repairs one: any doubt is a `StoreError`."""
        key_path = key_path or disk.beside(path, keys.PRIVATE_SUFFIX)
        with errors_of(path), ExitStack() as resources:
            disk.make_folder(path.parent)
            if write_problem := disk.write_problem(path):
                raise StoreError(f"{path}: {write_problem}.")
            if not path.exists():
                _create(path, key_path, origin)
            _lock(path, resources)
            key = keys.read_private_key(key_path)
            db = resources.enter_context(closing(connect(str(path))))
            seal = _verified_seal(db, key, path, origin)
            _check_key_files(path, key_path, key, origin)
            _prepare_for_writing(db)
            return cls(db, key, seal, resources.pop_all())

    def append(self, occurrences: Sequence[Occurrence], capacity: int) -> None:
        """Adds entries, which are on disk when it returns.

        Once the store is full, each new entry overwrites the oldest (R157 8.4.2).

        Never more than that, so lowering the capacity is no way to erase entries.
        """
        seal = self.seal
        head, entries = seal.head, []
        for sequence, occurrence in enumerate(occurrences, seal.last + 1):
            unsigned = Entry(sequence, *occurrence, head)
            entry = Entry(sequence, *occurrence, head, self._key.sign(unsigned.message(seal.store)))
            head = entry.link(seal.store)
            entries.append(entry)
        overwritten = min(len(entries), max(seal.size + len(entries) - capacity, 0))
        first, last = seal.first + overwritten, seal.last + len(entries)
        self._commit(entries, seal._replace(first=first, last=last, head=head))

    def note_state(self, software: str, failure_signal: bool) -> None:
        """Keeps what a diagnostic tester reads besides the entries (R157 Annex 4, 3.1)."""
        if (software, failure_signal) != (self.seal.software, self.seal.failure_signal):
            self._commit(
                (), self.seal._replace(software=software, failure_signal=int(failure_signal))
            )

    def numbered_by(self, supervisor: str) -> set[tuple[int, int, str, str]]:
        """The number, message time, event and reason of each entry from that supervisor."""
        query = "SELECT number, message_time_us, event, reason FROM entries WHERE supervisor = ?"
        return set(self._db.execute(query, (supervisor,)))

    def newest(self) -> Entry | None:
        return next(read_entries(self._db, self.seal.last), None)

    def continues(self, earlier: Seal) -> bool:
        """Whether this is the store that once bore that seal, and not an older copy or another."""
        return self.seal.store == earlier.store and self.seal.last >= earlier.last

    def close(self) -> None:
        self._resources.close()

    def _commit(self, entries: Sequence[Entry], seal: Seal) -> None:
        seal = _signed(seal, self._key)
        with self._db as db:
            db.execute("BEGIN IMMEDIATE")
            db.executemany(_INSERT_ENTRY, entries)
            if seal.first > self.seal.first:
                db.execute("DELETE FROM entries WHERE sequence < ?", (seal.first,))
            db.execute(_UPDATE_SEAL, seal)
        self.seal = seal


@contextmanager
def errors_of(path: Path | str) -> Iterator[None]:
    """Turns whatever the disk, SQLite or a key file raises into a `StoreError`."""
    try:
        yield
    except OSError as error:
        raise StoreError(f"{error.filename or path}: {error.strerror}.") from error
    except sqlite3.Error as error:
        raise StoreError(f"{path}: {error}.") from error
    except InputError as error:
        raise StoreError(str(error)) from error


def _signed(seal: Seal, key: Ed25519PrivateKey) -> Seal:
    return seal._replace(signature=key.sign(seal.message()))


def _prepare_for_writing(db: sqlite3.Connection) -> None:
    # An old seal left in the file's free space would let anyone cut the chain back to it.
    for pragma in (*DURABILITY, "PRAGMA secure_delete = ON"):
        db.execute(pragma)


def _initialise(db: sqlite3.Connection, key: Ed25519PrivateKey, origin: str) -> Seal:
    name = secrets.token_hex(16)
    seal = _signed(Seal(name, keys.fingerprint(key.public_key()), origin, "", 0), key)
    with db:
        db.execute("BEGIN")
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        for statement in SCHEMA:
            db.execute(statement)
        db.execute(_INSERT_SEAL, seal)
    return seal


def _create(path: Path, key_path: Path, origin: str) -> None:
    """Creates an empty store.

    The steps can be resumed after any crash, and tell an erased store from a new one.
    """
    draft, public = disk.beside(path, ".draft"), disk.beside(path, keys.PUBLIC_SUFFIX)
    if origin == VEHICLE and public.exists() and not draft.exists():
        raise StoreError(
            f"{path}: erased; restore it, or move {public.name} away to begin a new store."
        )
    if not key_path.exists():
        keys.create_private_key(key_path)
    key = keys.read_private_key(key_path)
    disk.write_durably(draft, b"", 0o644)
    with closing(connect(str(draft))) as db:
        _prepare_for_writing(db)
        _initialise(db, key, origin)
    keys.write_public_key(public, key.public_key())
    if disk.beside(path, "-journal").exists():  # SQLite would play it into the new store
        raise StoreError(f"{path}: an earlier store's journal is still here; keep it with that.")
    disk.rename_durably(draft, path)


def _lock(path: Path, resources: ExitStack) -> None:
    file = resources.enter_context(os.fdopen(os.open(path, os.O_RDONLY), "rb"))
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise StoreError(f"{path}: another dssad node is writing to it.") from None


def _verified_seal(db: sqlite3.Connection, key: Ed25519PrivateKey, path: Path, origin: str) -> Seal:
    if db.execute("PRAGMA user_version").fetchone()[0] > FORMAT_VERSION:
        raise StoreError(f"{path}: written by a later release of alks_stack.")
    fault, seal = first_fault(db, key.public_key()), read_seal(db)
    if fault or seal is None:
        raise CorruptStoreError(f"{path}: fails verification: {fault}.")
    if seal.origin != origin:
        raise StoreError(f"{path}: holds {seal.origin} entries, so it takes no {origin} entries.")
    return seal


def _check_key_files(path: Path, key_path: Path, key: Ed25519PrivateKey, origin: str) -> None:
    if origin == VEHICLE and key_path.stat().st_mode & 0o077:
        raise StoreError(f"{key_path}: others may read this private key; chmod it to 600.")
    public = disk.beside(path, keys.PUBLIC_SUFFIX)
    if not public.exists():
        keys.write_public_key(public, key.public_key())
    elif keys.raw_bytes(keys.read_public_key(public)) != keys.raw_bytes(key.public_key()):
        raise StoreError(f"{public}: not the public key of this store.")
