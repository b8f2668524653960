"""A recording of any format, as topics with true counts and messages in the order of time."""

import heapq
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from alks_stack.core.errors import InputError
from alks_stack.runtime.recordings.bags.files import list_files, open_storage
from alks_stack.runtime.recordings.bags.storage.common import Block, Record, Storage, Stream

_SAMPLES = 3


@dataclass
class BagTopic:
    """One topic with one type. Times are in ns."""

    name: str
    type: str
    count: int = 0
    first: float = inf
    last: float = -inf
    samples: list[Record] = field(default_factory=list)  # its first few messages


class _IndexedBlock(NamedTuple):
    first: int
    last: int
    storage: Storage
    block: Block
    topics: frozenset[str]


class _HeapEntry(NamedTuple):
    """Sorts by time, and then as stored."""

    time: int
    block: int
    position: int
    record: Record


class Bag:
    """An open bag. `open_bag` reads it through once, and keeps 200 bytes of index for each MiB."""

    def __init__(self, path: Path, scratch: Path) -> None:
        listing = list_files(path)
        self.path = path
        self.warnings = list(listing.warnings)
        self.metadata: dict[str, dict[str, str]] = {}
        self._topics: dict[tuple[str, str], BagTopic] = {}
        self._blocks: list[_IndexedBlock] = []
        formats, problems = set(), []
        for number, file in enumerate(listing.files):
            try:
                storage = open_storage(file, scratch / str(number))
            except InputError as error:
                problems.append(str(error).removesuffix("."))
                continue
            count = self._scan(storage)
            formats.add(storage.name)
            if storage.damage:
                problems.append(f"{file}: {storage.damage}; {count} messages could be read")
        self.format = ", ".join(sorted(formats))
        self.topics = [self._topics[key] for key in sorted(self._topics)]
        self.count = sum(topic.count for topic in self.topics)
        self.warnings += [f"{problem}." for problem in problems]
        if listing.claimed not in (None, self.count):
            claim = f"its metadata counts {listing.claimed} messages"
            self.warnings.append(f"{path}: {claim}, but its files hold {self.count}.")
        if not self.count and (problems or listing.claimed):
            raise InputError(f"{problems[0]}." if problems else self.warnings[-1])
        self._blocks.sort(key=lambda indexed: indexed.first)

    def _scan(self, storage: Storage) -> int:
        count, topic_sets = 0, dict[frozenset[str], frozenset[str]]()
        for block in storage.blocks():
            records = storage.read(block)
            for record in records:
                topic = self._topic(record.stream)
                topic.count += 1
                topic.first, topic.last = (
                    min(topic.first, record.time),
                    max(topic.last, record.time),
                )
                if len(topic.samples) < _SAMPLES:
                    topic.samples.append(record)
            if records:
                count += len(records)
                times, names = [r.time for r in records], frozenset(r.stream.topic for r in records)
                names = topic_sets.setdefault(names, names)
                self._blocks.append(_IndexedBlock(min(times), max(times), storage, block, names))
        for stream in storage.streams.values():
            self._topic(stream)
        self.metadata |= storage.metadata
        return count

    def _topic(self, stream: Stream) -> BagTopic:
        key = stream.topic, stream.type
        return self._topics.get(key) or self._topics.setdefault(key, BagTopic(*key))

    @property
    def duration(self) -> float:
        """The bag's duration in seconds."""
        if not self._blocks:
            return 0.0
        return (max(indexed.last for indexed in self._blocks) - self._blocks[0].first) / 1e9

    def records(
        self, names: Collection[str], first: float = -inf, last: float = inf
    ) -> Iterator[Record]:
        """The messages of some topics between two times, sorted however they were stored."""
        heap: list[_HeapEntry] = []
        for number, indexed in enumerate(self._blocks):
            if indexed.topics.isdisjoint(names) or indexed.last < first or indexed.first > last:
                continue
            while heap and heap[0].time <= indexed.first:
                yield heapq.heappop(heap).record
            for index, record in enumerate(indexed.storage.read(indexed.block)):
                if record.stream.topic in names and first <= record.time <= last:
                    heapq.heappush(heap, _HeapEntry(record.time, number, index, record))
        while heap:
            yield heapq.heappop(heap).record


@contextmanager
def open_bag(path: Path | str) -> Iterator[Bag]:
    """Opens a rosbag2 folder, a folder of ROS 1 bags, or one file. Raises InputError."""
    with TemporaryDirectory(prefix="alks-bag-") as scratch:
        try:
            bag = Bag(Path(path), Path(scratch))
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
        yield bag
