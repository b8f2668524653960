"""ROS 1 bags, format 2.0."""

import struct
from collections.abc import Iterator

from alks_stack.recordings.storage.common import (
    Block,
    ChunkedStorage,
    DamageError,
    Record,
    grouped,
    stream_of,
    unpack,
)

MAGIC = b"#ROSBAG V2.0\n"

_MESSAGE, _BAG_HEADER, _CHUNK, _CHUNK_INFO, _CONNECTION = (bytes([op]) for op in (2, 3, 5, 6, 7))
_LONGEST_HEADER = 2**20


class Ros1File(ChunkedStorage):
    """Each record is a header of name=value fields and then data, both with a length in front."""

    name = "ROS 1"
    malformed = (struct.error, KeyError, UnicodeDecodeError)

    def blocks(self) -> Iterator[Block]:
        return grouped(self._ends(), len(MAGIC))

    def _ends(self) -> Iterator[tuple[int, bool]]:
        size, position = self.path.stat().st_size, len(MAGIC)
        unlisted_chunks, closed = 0, False
        with self.path.open("rb") as file:
            while position < size:
                file.seek(position)
                header_length = _number(file.read(4))
                if not 0 < header_length < min(_LONGEST_HEADER, size - position):
                    break
                header = _fields(file.read(header_length))
                position += 8 + header_length + _number(file.read(4))
                op = header.get(b"op")
                if header.get(b"encryptor"):
                    self._note("is encrypted")
                    return
                closed = closed or (op == _BAG_HEADER and any(header.get(b"index_pos", b"")))
                unlisted_chunks += (op == _CHUNK) - (op == _CHUNK_INFO)
                yield min(position, size), op == _CHUNK
        if position != size or unlisted_chunks or not closed:
            self._note("is cut off")

    def _parse(self, data: bytes, records: list[Record], *, in_chunk: bool) -> None:
        end = 0
        while end < len(data):
            header_end = end + 4 + _number(data[end : end + 4])
            header, start = _fields(data[end + 4 : header_end]), header_end + 4
            end = start + _number(data[header_end:start])
            if header.get(b"op") == _CHUNK and not in_chunk and start < len(data):
                content = unpack(header[b"compression"].decode(), data[start:end])
                self._parse(content, records, in_chunk=True)
            if end > len(data):
                raise DamageError("is cut off")
            if header[b"op"] == _MESSAGE:
                sec, nanosec = struct.unpack("<II", header[b"time"])
                stream = self.streams[_number(header[b"conn"])]
                records.append(Record(sec * 10**9 + nanosec, stream, data[start:end]))
            elif header[b"op"] == _CONNECTION:
                fields = _fields(data[start:end])
                topic, kind = header[b"topic"].decode(), fields[b"type"].decode()
                text = fields[b"message_definition"].decode(errors="replace")
                self.streams.setdefault(
                    _number(header[b"conn"]), stream_of(topic, kind, "ros1", text)
                )


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, end = {}, 0
    while end < len(data):
        start, end = end + 4, end + 4 + _number(data[end : end + 4])
        name, _, fields[name] = data[start:end].partition(b"=")
    return fields
