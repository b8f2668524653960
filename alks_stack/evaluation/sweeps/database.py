"""sweep.db: every finished case, so that an interrupted sweep goes on where it stopped."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from alks_stack.core.errors import InputError
from alks_stack.evaluation.sweeps.measure import ERROR, Row

FORMAT_VERSION = 1

_APPLICATION = int.from_bytes(b"ALSW", "big")
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS cases (
    sweep TEXT NOT NULL, number INTEGER NOT NULL, verdict TEXT NOT NULL, figures TEXT NOT NULL,
    PRIMARY KEY (sweep, number)
) WITHOUT ROWID;
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class SweepDatabase:
    """The rows of one sweep. Those of other sweeps in the same file are left as they are."""

    def __init__(self, database: sqlite3.Connection, sweep: str) -> None:
        self._database, self._sweep = database, sweep

    def has(self, number: int) -> bool:
        """Whether the case is done. One that ended in an error is not, so it is tried again."""
        row = self.get(number)
        return row is not None and row.verdict != ERROR

    def get(self, number: int) -> Row | None:
        query = "SELECT figures FROM cases WHERE sweep = ? AND number = ?"
        found = self._database.execute(query, (self._sweep, number)).fetchone()
        return Row(**json.loads(found[0])) if found else None

    def add(self, number: int, row: Row) -> None:
        values = (self._sweep, number, row.verdict, json.dumps(row._asdict()))
        self._database.execute("INSERT OR REPLACE INTO cases VALUES (?, ?, ?, ?)", values)


@contextmanager
def open_database(path: Path, sweep: str) -> Iterator[SweepDatabase]:
    try:
        with closing(sqlite3.connect(path, timeout=30, isolation_level=None)) as database:
            _prepare(database, path)
            yield SweepDatabase(database, sweep)
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: cannot be used ({error}); move it or choose another --out."
        ) from None


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    application, version, schema = (
        database.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version", "schema_version")
    )
    if schema and application != _APPLICATION:
        raise InputError(f"{path}: is not a sweep's journal; move it or choose another --out.")
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: has format {version}, which needs a newer alks_stack.")
    # A power cut may lose the last rows, which are then run again, but never damages the file.
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = NORMAL")
    database.executescript(_SCHEMA)
