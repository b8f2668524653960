"""ROS 1 bags, format 2.0."""

from collections.abc import Iterator
from io import BytesIO
from typing import BinaryIO

from rosbags.rosbag1.reader import Header, ReaderError, RecordType, read_uint32

from alks_stack.runtime.recordings.bags.storage.common import (
    Block,
    ChunkedStorage,
    DamageError,
    Record,
    grouped,
    stream_of,
    unpack,
)

MAGIC = b"#ROSBAG V2.0\n"

_LENGTH_BYTES = 4  # in front of a record's header, and in front of its data
_LONGEST_HEADER = 2**20


class Ros1File(ChunkedStorage):
    """Steps from record to record, and has `rosbags` parse each."""

    name = "ROS 1"
    malformed = (ReaderError, KeyError, UnicodeDecodeError)

    def blocks(self) -> Iterator[Block]:
        return grouped(self._ends(), len(MAGIC))

    def _ends(self) -> Iterator[tuple[int, bool]]:
        size, end = self.path.stat().st_size, 0
        unlisted_chunks, closed = 0, False
        with self.path.open("rb") as file:
            for op, header, _, end in self._walk(file, len(MAGIC), size):
                if header.get("encryptor"):
                    self._note_damage("is encrypted")
                    return
                closed = closed or (
                    op == RecordType.BAGHEADER and any(header.get("index_pos", b""))
                )
                unlisted_chunks += (op == RecordType.CHUNK) - (op == RecordType.CHUNK_INFO)
                yield min(end, size), op == RecordType.CHUNK
        if end != size or unlisted_chunks or not closed:
            self._note_damage("is cut off")

    def _walk(
        self, file: BinaryIO, position: int, size: int
    ) -> Iterator[tuple[int | None, Header, int, int]]:
        """Each record's type and header, and where its data starts and ends, maybe past `size`."""
        while position + _LENGTH_BYTES <= size:
            file.seek(position)
            length = read_uint32(file)
            start = position + length + 2 * _LENGTH_BYTES
            if not 0 < length < _LONGEST_HEADER or start > size:
                return
            file.seek(position)
            try:
                header = Header.read(file)
                op = header.get_uint8("op")
            except self.malformed:
                self._note_damage("has a damaged record")
                op, header = None, Header()
            position = start + read_uint32(file)
            yield op, header, start, position

    def _parse(self, data: bytes, records: list[Record], *, in_chunk: bool) -> None:
        end = 0
        for op, header, start, end in self._walk(BytesIO(data), 0, len(data)):
            if op == RecordType.CHUNK and not in_chunk:
                content = unpack(header.get_string("compression"), data[start:end])
                self._parse(content, records, in_chunk=True)
            if end > len(data):
                break
            if op == RecordType.MSGDATA:
                stream = self.streams[header.get_uint32("conn")]
                records.append(Record(header.get_time("time"), stream, data[start:end]))
            elif op == RecordType.CONNECTION:
                fields = Header.read(BytesIO(data[start - _LENGTH_BYTES : end]))
                topic, kind = header.get_string("topic"), fields.get_string("type")
                text = fields["message_definition"].decode(errors="replace")
                stream = stream_of(topic, kind, "ros1", text)
                self.streams.setdefault(header.get_uint32("conn"), stream)
        if end != len(data):
            raise DamageError("is cut off")
