"""Checks the signed hash chain, and finds the first entry that cannot be trusted (R157 8.5)."""

import sqlite3
from bisect import bisect_left
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from alks_stack.driving.dssad.keys import fingerprint, is_signed
from alks_stack.driving.dssad.records import (
    APPLICATION_ID,
    FORMAT_VERSION,
    Entry,
    Seal,
    is_well_typed,
)
from alks_stack.driving.dssad.tables import read_entries, read_seal, structural_fault


class Fault(NamedTuple):
    """Why a store fails verification."""

    entry: int | None  # the first bad one; None if the fault is not in any one entry
    what: str

    def __str__(self) -> str:
        return self.what if self.entry is None else f"entry {self.entry} {self.what}"


class _Run(NamedTuple):
    """The oldest entries, as far as each follows from the one before."""

    sequences: range
    head: bytes | None  # the link of the last of them
    fault: Fault | None  # why the run ends before the table does


def first_fault(db: sqlite3.Connection, key: Ed25519PublicKey) -> Fault | None:
    """The store's first fault, or None if all sealed entries are there and unchanged."""
    seal = read_seal(db)
    if seal is None:
        return Fault(None, structural_fault(db) or "the seal is missing or malformed")
    sealed = is_signed(key, seal.message(), seal.signature)
    if not sealed and seal.key != fingerprint(key):
        return Fault(None, "the store was not sealed with this key")
    run = _unbroken_run(db, seal.store, seal.first if sealed else None)
    fault = _first_forgery(db, key, seal.store, run.sequences) or run.fault
    return fault or _fault_at_the_end(seal, sealed, run) or _fault_in_the_file(db)


def _unbroken_run(db: sqlite3.Connection, store: str, first: int | None) -> _Run:
    count, head, fault = 0, None, None
    try:
        for entry in read_entries(db):
            if first is None:
                first = entry.sequence if type(entry.sequence) is int else 1
            if fault := _break_at(entry, first + count, head):
                break
            count, head = count + 1, entry.link(store)
    except sqlite3.DatabaseError as error:
        fault = Fault((first or 1) + count, f"cannot be read, or one just after it ({error})")
    first = 1 if first is None else first
    return _Run(range(first, first + count), head, fault)


def _break_at(entry: Entry, expected: int, head: bytes | None) -> Fault | None:
    if not is_well_typed(entry):
        return Fault(expected, "was altered")
    if entry.sequence > expected:
        return Fault(expected, "is missing")
    if entry.sequence < expected:
        return Fault(entry.sequence, "was inserted")
    if head is not None and entry.previous != head:
        return Fault(expected, "was altered, inserted or moved: it does not follow the one before")
    return None


def _first_forgery(
    db: sqlite3.Connection, key: Ed25519PublicKey, store: str, run: range
) -> Fault | None:
    """Finds the first entry of a run whose signature does not match.

    Within a run a good signature vouches for all before it, so a bisection is enough.
    """

    def is_forged(sequence: int) -> bool:
        try:
            entry = next(read_entries(db, sequence), None)
        except sqlite3.DatabaseError:
            return True
        if entry is None or entry.sequence != sequence or not is_well_typed(entry):
            return True
        return not is_signed(key, entry.message(store), entry.signature)

    index = bisect_left(run, True, key=is_forged)
    if index == len(run):
        return None
    return Fault(run[index], "was altered, inserted or moved: its signature does not match")


def _fault_at_the_end(seal: Seal, sealed: bool, run: _Run) -> Fault | None:
    after = run.sequences.stop
    if not sealed:
        return Fault(after, "or entries from the start may have been deleted: the seal was altered")
    if after <= seal.last:
        return Fault(after, f"is missing: the store was sealed at entry {seal.last}")
    if after > seal.last + 1:
        return Fault(seal.last + 1, "is not covered by the seal")
    if run.head not in (None, seal.head):
        return Fault(seal.last, "is not the one that was sealed")
    return None


def _fault_in_the_file(db: sqlite3.Connection) -> Fault | None:
    marks = [db.execute(f"PRAGMA {n}").fetchone()[0] for n in ("application_id", "user_version")]
    if marks != [APPLICATION_ID, FORMAT_VERSION]:
        return Fault(None, f"its header is not that of a version {FORMAT_VERSION} store")
    what = structural_fault(db)
    return Fault(None, what) if what else None
