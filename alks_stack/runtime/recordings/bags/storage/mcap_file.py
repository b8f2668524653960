"""MCAP, with ROS 2 or ROS 1 messages in it."""

import struct
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Message, Metadata, Schema
from mcap.writer import MCAP0_MAGIC

from alks_stack.runtime.recordings.bags.storage.common import (
    Block,
    ChunkedStorage,
    DamageError,
    Record,
    grouped,
    stream_of,
    unpack,
)

MAGIC = MCAP0_MAGIC

_PREFIX = struct.Struct("<BQ")  # of every record: its opcode and its length


class McapFile(ChunkedStorage):
    """Steps from record to record, and has the `mcap` library parse each."""

    name = "MCAP"
    malformed = (struct.error, OverflowError, McapError, UnicodeDecodeError)

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._schemas: dict[int, Schema] = {}

    def blocks(self) -> Iterator[Block]:
        return grouped(self._ends(), len(MAGIC))

    def _ends(self) -> Iterator[tuple[int, bool]]:
        size = self.path.stat().st_size
        with self.path.open("rb") as file:
            for opcode, _, end in _walk(file, len(MAGIC), size):
                if opcode == 0:  # a crash can leave the end of a file filled with zeros
                    break
                yield min(end, size), opcode == Opcode.CHUNK
                if opcode == Opcode.FOOTER and end + len(MAGIC) <= size:
                    return
        self._note_damage("is cut off")

    def _parse(self, data: bytes, records: list[Record], *, in_chunk: bool) -> None:
        for opcode, start, end in _walk(BytesIO(data), 0, len(data)):
            content, whole = ReadDataStream(BytesIO(data[start:end])), end <= len(data)
            if opcode == Opcode.CHUNK and not in_chunk:
                self._parse(self._unpacked(content, whole), records, in_chunk=True)
            if not whole:
                raise DamageError("is cut off")
            if opcode == Opcode.MESSAGE:
                message = Message.read(content, end - start)
                if stream := self.streams.get(message.channel_id):
                    records.append(Record(message.log_time, stream, message.data))
                else:
                    self._note_damage("has messages on a channel that it does not declare")
            else:
                self._declare(opcode, content)

    def _unpacked(self, content: ReadDataStream, whole: bool) -> bytes:
        if not whole:
            self._note_damage("is cut off")  # the true cause of whatever fails below
        chunk = Chunk.read(content)
        data, crc = unpack(chunk.compression, chunk.data), chunk.uncompressed_crc
        if whole and (len(data) != chunk.uncompressed_size or (crc and zlib.crc32(data) != crc)):
            raise DamageError("has a chunk that fails its checksum")
        return data

    def _declare(self, opcode: int, content: ReadDataStream) -> None:
        if opcode == Opcode.SCHEMA:
            schema = Schema.read(content)
            self._schemas[schema.id] = schema
        elif opcode == Opcode.METADATA:
            metadata = Metadata.read(content)
            self.metadata[metadata.name] = metadata.metadata
        elif opcode == Opcode.CHANNEL:
            channel = Channel.read(content)
            schema = self._schemas.get(channel.schema_id) or Schema(0, b"", "", "")
            text = schema.data.decode(errors="replace") if "ros" in schema.encoding else ""
            stream = stream_of(channel.topic, schema.name, channel.message_encoding, text)
            self.streams.setdefault(channel.id, stream)


def _walk(file: BinaryIO, position: int, size: int) -> Iterator[tuple[int, int, int]]:
    """Each record's opcode, and where its content starts and ends, which may be past `size`."""
    while (start := position + _PREFIX.size) <= size:
        file.seek(position)
        opcode, length = _PREFIX.unpack(file.read(_PREFIX.size))
        position = start + length
        yield opcode, start, position
