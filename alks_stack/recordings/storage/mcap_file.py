"""MCAP, with ROS 2 or ROS 1 messages in it."""

import struct
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Metadata, Schema

from alks_stack.recordings.storage.common import (
    Block,
    ChunkedStorage,
    DamageError,
    Record,
    grouped,
    stream_of,
    unpack,
)

MAGIC = b"\x89MCAP0\r\n"

_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE = struct.Struct("<H4xQ8x")  # channel, log time
_CHUNK = struct.Struct("<16xQII")  # unpacked size, its CRC, length of the compression's name


class McapFile(ChunkedStorage):
    """The `mcap` library reads the declarations; it stops at damage, so the walk is ours."""

    name = "MCAP"
    malformed = (struct.error, McapError, UnicodeDecodeError)

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._schemas: dict[int, Schema] = {}

    def blocks(self) -> Iterator[Block]:
        return grouped(self._ends(), len(MAGIC))

    def _ends(self) -> Iterator[tuple[int, bool]]:
        size, position = self.path.stat().st_size, len(MAGIC)
        with self.path.open("rb") as file:
            while position + _RECORD.size <= size:
                file.seek(position)
                opcode, length = _RECORD.unpack(file.read(_RECORD.size))
                if opcode == 0:  # a crash can leave the end of a file filled with zeros
                    break
                position += _RECORD.size + length
                yield min(position, size), opcode == Opcode.CHUNK
                if opcode == Opcode.FOOTER and position + len(MAGIC) <= size:
                    return
        self._note("is cut off")

    def _parse(self, data: bytes, records: list[Record], *, in_chunk: bool) -> None:
        end = 0
        while end + _RECORD.size <= len(data):
            opcode, length = _RECORD.unpack_from(data, end)
            start, end = end + _RECORD.size, end + _RECORD.size + length
            if opcode == Opcode.CHUNK and not in_chunk:
                self._parse(_unchunked(data[start:end], end <= len(data)), records, in_chunk=True)
            if end > len(data):
                raise DamageError("is cut off")
            if opcode == Opcode.MESSAGE:
                channel, time = _MESSAGE.unpack_from(data, start)
                if stream := self.streams.get(channel):
                    records.append(Record(time, stream, data[start + _MESSAGE.size : end]))
                else:
                    self._note("has messages on a channel that it does not declare")
            elif opcode in (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.METADATA):
                self._declare(opcode, ReadDataStream(BytesIO(data[start:end])))

    def _declare(self, opcode: int, content: ReadDataStream) -> None:
        if opcode == Opcode.SCHEMA:
            schema = Schema.read(content)
            self._schemas[schema.id] = schema
        elif opcode == Opcode.METADATA:
            metadata = Metadata.read(content)
            self.metadata[metadata.name] = metadata.metadata
        else:
            channel = Channel.read(content)
            schema = self._schemas.get(channel.schema_id) or Schema(0, b"", "", "")
            text = schema.data.decode(errors="replace") if "ros" in schema.encoding else ""
            stream = stream_of(channel.topic, schema.name, channel.message_encoding, text)
            self.streams.setdefault(channel.id, stream)


def _unchunked(chunk: bytes, whole: bool) -> bytes:
    if len(chunk) < _CHUNK.size + 12 and not whole:
        return b""
    size, crc, name_length = _CHUNK.unpack_from(chunk)
    name_end = _CHUNK.size + name_length
    (packed_size,) = struct.unpack_from("<Q", chunk, name_end)
    data = unpack(chunk[_CHUNK.size : name_end].decode(), chunk[name_end + 8 :][:packed_size])
    if whole and (len(data) != size or (crc and zlib.crc32(data) != crc)):
        raise DamageError("has a chunk that fails its checksum")
    return data
