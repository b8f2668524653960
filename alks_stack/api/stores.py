"""Reading and verifying an event store (R157 8). Nothing here writes to it."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from alks_stack.api.arguments import File, optional_path
from alks_stack.core.errors import InputError
from alks_stack.driving.dssad.keys import fingerprint
from alks_stack.driving.dssad.records import Entry
from alks_stack.driving.dssad.snapshot import StoreSnapshot, open_snapshot

__all__ = ["Entry", "StoreReader", "Verification", "open_store", "read_store", "verify_store"]


class Verification(NamedTuple):
    """The result of checking a store. Of a damaged one, only `fault` and `key` are known."""

    fault: str | None  # names the first bad entry; None if the store is intact
    key: str  # the fingerprint of the public key that was used
    sequences: range = range(0)  # the entries' numbers
    origin: str = ""
    head: str = ""  # the last link of the chain, in hexadecimal


class StoreReader:
    """A snapshot of an event store, which stays the same while its node goes on writing."""

    def __init__(self, snapshot: StoreSnapshot) -> None:
        self._snapshot = snapshot

    def entries(self) -> Iterator[Entry]:
        """The entries, oldest first and unverified. Raises InputError at a damaged part."""
        try:
            yield from self._snapshot.entries()
        except sqlite3.DatabaseError as error:
            path = self._snapshot.path
            raise InputError(f"{path}: not all entries can be read ({error}).") from None

    def verify(self, key: File | None = None) -> Verification:
        """Checks the chain with that public key, or with the one beside the store."""
        public_key = self._snapshot.public_key(optional_path(key))
        fault, seal = self._snapshot.fault(public_key), self._snapshot.seal
        if fault or seal is None:
            return Verification(str(fault), fingerprint(public_key))
        sequences = range(seal.first, seal.last + 1)
        return Verification(None, fingerprint(public_key), sequences, seal.origin, seal.head.hex())


@contextmanager
def open_store(store: File) -> Iterator[StoreReader]:
    with open_snapshot(store) as snapshot:
        yield StoreReader(snapshot)


def read_store(store: File) -> list[Entry]:
    """An event store's entries, oldest first and unverified."""
    with open_store(store) as reader:
        return list(reader.entries())


def verify_store(store: File, *, key: File | None = None) -> str | None:
    """What is wrong with an event store, naming the first bad entry; None if it is intact."""
    with open_store(store) as reader:
        return reader.verify(key).fault
