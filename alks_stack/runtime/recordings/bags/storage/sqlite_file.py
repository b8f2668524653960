"""The sqlite3 storage of rosbag2, of every version."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from alks_stack.runtime.recordings.bags.storage.common import (
    BLOCK_BYTES,
    Block,
    Record,
    Storage,
    stream_of,
)

MAGIC = b"SQLite format 3\0"

_BLOCK_ROWS = 2000
_LAST_ROW = 2**63 - 1


class SqliteFile(Storage):
    """Blocks are ranges of row ids, which need no index."""

    name = "sqlite3"

    def __init__(self, path: Path, *, own_copy: bool = False) -> None:
        """Nothing is written beside a user's file; only a copy may take in its write-ahead log."""
        super().__init__(path)
        self._uri = path.resolve().as_uri() + ("" if own_copy else "?mode=ro&immutable=1")

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        """Opens the database. A database error ends the `with` block, and is noted as damage."""
        try:
            with closing(sqlite3.connect(self._uri, uri=True)) as connection:
                # Without this, SQLite refuses a file that is shorter than its header says.
                connection.execute("PRAGMA writable_schema = ON")
                connection.text_factory = lambda data: data.decode(errors="replace")
                yield connection
        except sqlite3.OperationalError as error:
            self._note_damage(f"is not a rosbag2 database ({error})")
        except sqlite3.Error:
            self._note_damage("is cut off or damaged")

    def blocks(self) -> Iterator[Block]:
        start, weight = -_LAST_ROW, 0
        with self._connected() as connection:
            self._declare(connection)
            for row, size in connection.execute(
                "SELECT id, length(data) FROM messages ORDER BY id"
            ):
                weight += max(size or 0, BLOCK_BYTES // _BLOCK_ROWS)
                if weight >= BLOCK_BYTES:
                    yield Block(start, row)
                    start, weight = row, 0
        yield Block(start, _LAST_ROW)

    def _declare(self, connection: sqlite3.Connection) -> None:
        definitions = {}
        if connection.execute("PRAGMA table_info(message_definitions)").fetchall():
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(connection.execute(query).fetchall())
        query = "SELECT id, name, type, serialization_format FROM topics"
        for number, *texts in connection.execute(query):
            topic, kind, encoding = map(str, texts)
            self.streams[number] = stream_of(topic, kind, encoding, str(definitions.get(kind, "")))

    def read(self, block: Block) -> list[Record]:
        records = []
        query = (
            "SELECT timestamp, topic_id, data FROM messages WHERE id > ? AND id <= ? ORDER BY id"
        )
        with self._connected() as connection:
            for time, topic, data in connection.execute(query, block):
                if topic in self.streams and isinstance(time, int) and isinstance(data, bytes):
                    records.append(Record(time, self.streams[topic], data))
                else:
                    self._note_damage("has rows that are not messages of any of its topics")
        return records
