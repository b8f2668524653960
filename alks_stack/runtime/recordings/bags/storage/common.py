"""What the storage formats share."""

import bz2
from collections.abc import Callable, Iterator
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

import lz4.frame  # type: ignore[import-untyped]
import zstandard

BLOCK_BYTES = 2**20  # for messages that the file does not group itself
MAX_BYTES = 2**30  # of one chunk or message, unpacked

ZSTD_MAGIC = zstandard.FRAME_HEADER


class Stream(NamedTuple):
    """A topic, as a file declares it."""

    topic: str
    type: str  # as in sensor_msgs/msg/Imu
    encoding: str  # cdr or ros1
    definition: str  # .msg or .idl text; empty if the file has none


class Record(NamedTuple):
    """One message, not yet decoded."""

    time: int  # ns, when it was recorded
    stream: Stream
    data: bytes


class Block(NamedTuple):
    """A range of bytes or of rows that can be read by itself."""

    start: int
    end: int


class DamageError(Exception):
    """A part of a file that cannot be read."""


class Storage:
    """One file. It is opened for each block, so a bag may be split into any number of them."""

    name = ""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.streams: dict[int, Stream] = {}  # complete once every block has been read
        self.metadata: dict[str, dict[str, str]] = {}
        self.damage = ""  # the first damage found, as the end of a sentence

    def blocks(self) -> Iterator[Block]:
        raise NotImplementedError

    def read(self, block: Block) -> list[Record]:
        """The messages that are whole, in the file's order."""
        raise NotImplementedError

    def _note_damage(self, damage: str) -> None:
        self.damage = self.damage or damage


class ChunkedStorage(Storage):
    """A file of records, of which some are chunks of further records."""

    malformed: tuple[type[Exception], ...] = ()  # what `_parse` raises on bytes that make no sense

    def read(self, block: Block) -> list[Record]:
        records: list[Record] = []
        try:
            self._parse(_read_range(self.path, block), records, in_chunk=False)
        except DamageError as error:
            self._note_damage(str(error))
        except self.malformed:
            self._note_damage(f"is damaged after byte {block.start}")
        return records

    def _parse(self, data: bytes, records: list[Record], *, in_chunk: bool) -> None:
        """Parses a block into `records`, so that those before any damage are kept."""
        raise NotImplementedError


def stream_of(topic: str, kind: str, encoding: str, definition: str) -> Stream:
    """Builds a stream, adding the `msg` that ROS 1 and early ROS 2 omit from type names."""
    return Stream(
        topic, kind.replace("/", "/msg/") if kind.count("/") == 1 else kind, encoding, definition
    )


def grouped(records: Iterator[tuple[int, bool]], start: int) -> Iterator[Block]:
    """Joins a file's records, given as where each ends and whether it is a chunk, into blocks."""
    end = start
    for end, is_chunk in records:
        if is_chunk or end - start >= BLOCK_BYTES:
            yield Block(start, end)
            start = end
    if end > start:
        yield Block(start, end)


def _read_range(path: Path, block: Block) -> bytes:
    if block.end - block.start > MAX_BYTES:
        raise DamageError(f"has a record of over {MAX_BYTES >> 20} MiB at byte {block.start}")
    with path.open("rb") as file:
        file.seek(block.start)
        return file.read(block.end - block.start)


def _unzstd(data: bytes) -> bytes:
    reader = zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True)
    unpacked = BytesIO()
    while unpacked.tell() < MAX_BYTES and unpacked.write(reader.read(BLOCK_BYTES)):
        pass
    return unpacked.getvalue()


def _unlz4(data: bytes) -> bytes:
    decompressor = lz4.frame.LZ4FrameDecompressor()
    parts = [decompressor.decompress(data, BLOCK_BYTES)]
    while parts[-1] and not decompressor.eof and len(parts) * BLOCK_BYTES < MAX_BYTES:
        parts.append(decompressor.decompress(b"", BLOCK_BYTES))
    return b"".join(parts)


_UNPACKERS: dict[str, Callable[[bytes], bytes]] = {
    "": bytes,
    "none": bytes,
    "zstd": _unzstd,
    "lz4": _unlz4,
    "bz2": lambda data: bz2.BZ2Decompressor().decompress(data, MAX_BYTES),
}


def unpack(compression: str, data: bytes) -> bytes:
    """Decompresses a chunk. Data that is cut off gives as much as can be read."""
    if compression not in _UNPACKERS:
        raise DamageError(f"uses the unknown compression {compression[:20]!r}")
    try:
        return _UNPACKERS[compression](data)
    except (zstandard.ZstdError, RuntimeError, OSError):
        raise DamageError(f"has damaged {compression} data") from None
