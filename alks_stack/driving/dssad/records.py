"""Version 1 of the store's format: its tables, and the bytes that are signed and hashed.

Stores outlive releases. Any change here needs a new version, and a reader for this one.
"""

import json
from hashlib import sha256
from typing import NamedTuple

FORMAT_VERSION = 1  # SQLite's user_version
APPLICATION_ID = int.from_bytes(b"DSAD", "big")
VEHICLE = "vehicle"

# The seal comes first so that it is on the file's second page, and survives a truncation.
SCHEMA = (
    "CREATE TABLE seal (store TEXT NOT NULL, key TEXT NOT NULL, origin TEXT NOT NULL,"
    " software TEXT NOT NULL, failure_signal INTEGER NOT NULL, first INTEGER NOT NULL,"
    " last INTEGER NOT NULL, head BLOB NOT NULL, signature BLOB NOT NULL)",
    "CREATE TABLE entries (sequence INTEGER PRIMARY KEY, event TEXT NOT NULL,"
    " reason TEXT NOT NULL, time TEXT NOT NULL, software TEXT NOT NULL, origin TEXT NOT NULL,"
    " supervisor TEXT NOT NULL, number INTEGER NOT NULL, message_time_us INTEGER NOT NULL,"
    " previous BLOB NOT NULL, signature BLOB NOT NULL)",
)


class StoreError(Exception):
    """The store cannot be used. The message is one sentence that names the file."""


class CorruptStoreError(StoreError):
    """The store fails verification, and will until someone changes its files."""


class Occurrence(NamedTuple):
    """What an entry says, before it has a place in the chain."""

    event: str
    reason: str  # empty if the event has none
    time: str  # ISO 8601, UTC
    software: str
    origin: str  # vehicle, simulation or replay
    supervisor: str  # tells one start of the supervisor from another
    number: int  # the supervisor's own count
    message_time_us: int  # finds the event in a recording of the drive


class Entry(NamedTuple):
    """One row of `entries`: an occurrence, with its place in the chain."""

    sequence: int
    event: str
    reason: str
    time: str
    software: str
    origin: str
    supervisor: str
    number: int
    message_time_us: int
    previous: bytes  # the link of the entry before
    signature: bytes = b""

    def message(self, store: str) -> bytes:
        """The bytes that the signature covers.

        They include the store's name, which keeps entries from moving between stores.
        """
        return _canonical(("entry", FORMAT_VERSION, store, *self[:-1]))

    def link(self, store: str) -> bytes:
        """The hash that links the next entry to this one.

        It covers the signature too, so that one good signature vouches for all before it.
        """
        return sha256(self.message(store) + self.signature).digest()


class Seal(NamedTuple):
    """The one row of `seal`. It fixes both ends of the chain, and is replaced at each write."""

    store: str  # a random name
    key: str  # the fingerprint of the public key
    origin: str
    software: str  # in force at the last write
    failure_signal: int  # 1 while the driver is shown a failure (R157 Annex 4, 3.1)
    first: int = 1
    last: int = 0
    head: bytes = bytes(32)  # the link of the last entry
    signature: bytes = b""

    def message(self) -> bytes:
        return _canonical(("seal", FORMAT_VERSION, *self[:-1]))

    @property
    def size(self) -> int:
        return self.last - self.first + 1


def is_well_typed(record: Entry | Seal) -> bool:
    """Whether every field has its declared type.

    SQLite lets any column hold any type, and only the declared ones have a signed form.
    """
    return tuple(map(type, record)) == _TYPES[type(record)]


_TYPES = {kind: tuple(kind.__annotations__.values()) for kind in (Entry, Seal)}
_ENCODER = json.JSONEncoder(separators=(",", ":"), default=bytes.hex)


def _canonical(values: tuple[object, ...]) -> bytes:
    return _ENCODER.encode(values).encode("ascii")
