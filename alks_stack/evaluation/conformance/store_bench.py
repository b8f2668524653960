"""Bench test of R157 8.3 to 8.5: the dssad node fills a real store, which is then tampered with."""

import shutil
import sqlite3
import struct
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from alks_stack.core.config import Config, with_values
from alks_stack.core.function import Setup
from alks_stack.core.types.events import Event, EventKind, PendingEvents
from alks_stack.driving.dssad.dssad import Dssad
from alks_stack.driving.dssad.snapshot import open_snapshot
from alks_stack.driving.dssad.software import identify
from alks_stack.driving.dssad.uds import READ_ENTRIES, UdsServer
from alks_stack.evaluation.judge.verdict import Check, Clause

NAME = "r157-8-store"
TITLE = "The event store is filled past its capacity, read back and tampered with"

NAMED = Clause("R157", "8.3.2", "every entry names the software")
ORDERED = Clause("R157", "8.3.3", "entries with one timestamp keep their order")
OVERWRITTEN = Clause("R157", "8.4.2", "a full store has lost its oldest entries, and no others")
READABLE = Clause("R157", "8.4.4", "the diagnostic service gives every entry as it was signed")
INTACT = Clause("R157", "8.5", "an untouched store verifies")

_CAPACITY = 2500  # the least that can be configured; a larger store only takes longer to fill
_EXTRA = 100
_READ_ROUTINE = (0x31, 0x01, READ_ENTRIES)  # RoutineControl, start
_TAMPERING = {
    "a changed entry": "UPDATE entries SET reason = 'planned_event' WHERE sequence = 1000",
    "an erased entry": "DELETE FROM entries WHERE sequence = 1000",
    "erasure of the newest entry": "DELETE FROM entries WHERE sequence = 2600",
    "erasure of everything": "DELETE FROM entries",
}


def check_store(config: Config) -> tuple[Check, ...]:
    """Fills a store, tampers with it, and returns the checks of R157 8.3 to 8.5.

    It uses a temporary folder, never the store or the key that the configuration names.
    """
    kinds = list(EventKind)
    events = [Event(n + 1, 0.0, kinds[n % len(kinds)]) for n in range(_CAPACITY + _EXTRA)]
    with TemporaryDirectory(prefix="alks-conform-") as folder:
        path = Path(folder, "dssad.db")
        values = {"path": str(path), "private_key": "", "capacity": _CAPACITY}
        config = with_values(config, {"dssad": values})
        with closing(Dssad(Setup(config))) as node:
            for batch in (events[:_CAPACITY], events[_CAPACITY:]):
                node.step(0.0, events=PendingEvents(0.0, 1, tuple(batch)))
        with open_snapshot(path) as snapshot:
            entries = list(snapshot.entries())
            store = snapshot.seal.store if snapshot.seal else ""
        kept, software = events[_EXTRA:], identify(config)
        return (
            NAMED.holds(bool(entries) and all(e.software == software for e in entries)),
            ORDERED.holds([e.event for e in entries] == [e.kind.name.lower() for e in kept]),
            OVERWRITTEN.holds([e.sequence for e in entries] == [e.number for e in kept]),
            READABLE.holds(
                bool(entries) and _read_by_uds(path) == [e.message(store) for e in entries]
            ),
            INTACT.holds(_verifies(path)),
            *(
                Clause("R157", "8.5", f"{what} is noticed").holds(
                    not _verifies(_tampered_copy(path, sql))
                )
                for what, sql in _TAMPERING.items()
            ),
        )


def _read_by_uds(path: Path) -> list[bytes]:
    """The entries as a diagnostic tester reads them, without their signatures."""
    lines: list[bytes] = []
    with closing(UdsServer(path)) as server:
        while len(lines) <= _CAPACITY:
            request = struct.pack("!BBHq", *_READ_ROUTINE, _EXTRA + 1 + len(lines))
            *_, response = server.answers(request)
            if not (page := response[4:].splitlines()):
                break
            lines += page
    return [line.rpartition(b" ")[0] for line in lines]


def _tampered_copy(path: Path, statement: str) -> Path:
    """A copy beside the original, whose public key still applies."""
    copy = shutil.copyfile(path, path.with_name("altered.db"))
    with closing(sqlite3.connect(copy)) as db:
        db.executescript(statement)
    return copy


def _verifies(path: Path) -> bool:
    with open_snapshot(path) as snapshot:
        return snapshot.fault(snapshot.public_key()) is None
