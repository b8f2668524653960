"""A bag as the graph's inputs, each with the time at which it arrives."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from math import inf
from pathlib import Path
from statistics import median

from alks_stack.core.config import Config, with_values
from alks_stack.core.config.interface import InterfaceConfig, LiveSource
from alks_stack.core.config.yaml_tree import Entry
from alks_stack.core.errors import InputError
from alks_stack.core.maps import parse_opendrive
from alks_stack.core.parsing.files import read_text
from alks_stack.core.topics import Published
from alks_stack.core.types.road import RoadMap
from alks_stack.runtime.conversions import MalformedMessageError, seconds
from alks_stack.runtime.conversions.third_party import ROLE_TOPICS, Translator
from alks_stack.runtime.recordings.bags.bag import Bag, BagTopic
from alks_stack.runtime.recordings.bags.decoding import deserialise
from alks_stack.runtime.recordings.bags.roles import (
    EGO_MOTION,
    OBJECT_SENSORS,
    assign_roles,
    frame_of,
    sample_of,
)
from alks_stack.runtime.recordings.bags.storage.common import Record
from alks_stack.runtime.recordings.provenance import METADATA

_MOTION = (*EGO_MOTION, "steering", "imu")
_MOST_MAP_BYTES = 2**26
_OTHER_CLOCK = 0.5  # s between stamp and recording; no driver is this late


class Player:
    """The clock is the bag's /clock if it has one, and otherwise the time of recording."""

    def __init__(
        self,
        bag: Bag,
        config: Config,
        overrides: Mapping[str, Entry] | None = None,
        *,
        start: float = 0.0,
        duration: float = inf,
    ) -> None:
        """`start` counts from the first message that has a role."""
        self._bag, self.roles = bag, assign_roles(bag, overrides, config.interface)
        self.config = self._fitted(config)
        self._map = "" if self.roles.topics_for("map") else _read_map(config.interface.map_file)
        self.mapped = bool(self._map or self.roles.topics_for("map"))
        self._refuse_to_guess()
        if METADATA in bag.metadata and self.roles.topics_for("lidar"):
            raise InputError(f"{bag.path}: a run keeps too few lidar points to be replayed.")
        self._notes = [*bag.warnings, *(text for _, text in self.roles.ambiguities)]
        self._dropped: dict[str, tuple[int, str]] = {}
        self._translator = Translator()
        sources = self.roles.sources
        used = [topic for topic in bag.topics if topic.name in sources and topic.count]
        self._latched = {
            name for name in sources if sources[name].role == "map" or name.endswith("tf_static")
        }
        flowing = [topic for topic in used if topic.name not in self._latched]
        self._flowing = {topic.name for topic in flowing}
        first = int(min((topic.first for topic in flowing), default=0))
        self._first = first + round(start * 1e9) if start < inf else inf
        self._last = self._first + round(duration * 1e9) if duration < inf else inf
        length = (max((topic.last for topic in flowing), default=first) - first) / 1e9
        if start and not start < length:
            raise InputError(
                f"{bag.path}: ends after {length:.1f} s, so --start {start:g} is too late."
            )
        self._clocked = any(sources[name].role == "clock" for name in self._flowing)
        self._offset = 0.0 if self._clocked else self._clock_offset(flowing)

    @property
    def notes(self) -> list[str]:
        """What the user must know about the data; complete once it has been played."""
        return self._notes + [
            f"{topic}: {count} of its messages could not be used; of the first, {why}."
            for topic, (count, why) in self._dropped.items()
        ]

    def _fitted(self, config: Config) -> Config:
        """With the settings that the bag calls for, where the user has left the defaults."""
        topics_for = self.roles.topics_for
        present = {"lidar": topics_for("lidar"), "camera": topics_for("image")}
        values: dict[str, object] = {
            f"perception.{sensor}.enabled": True for sensor, names in present.items() if names
        }
        if config.perception.odom_frame == Config().perception.odom_frame:
            for topic in self._bag.topics:
                if topic.name in topics_for("odometry") and topic.count:
                    with suppress(MalformedMessageError):
                        values["perception.odom_frame"] = frame_of(sample_of(topic)) or "odom"
        config = with_values(config, values, str(self._bag.path))
        return replace(config, interface=self._naming_topics(config.interface))

    def _naming_topics(self, interface: InterfaceConfig) -> InterfaceConfig:
        """Perception names the reports of motion by their sources, which are now the bag's."""
        kept = [source for source in interface.sources if source.role not in _MOTION]
        for topic in self._bag.topics:
            source = self.roles.sources.get(topic.name)
            if source and source.role in _MOTION and "alks/input/" not in topic.name:
                named = LiveSource(topic.name, source.role, type=topic.type)
                with suppress(InputError):  # ROS 1 allows names that a live graph does not.
                    kept = list(replace(interface, sources=(*kept, named)).sources)
        return replace(interface, sources=tuple(kept))

    def inputs(self) -> Iterator[Published]:
        """Static transforms and the map come first, wherever they are in the bag."""
        now: float | None = None
        begun = False
        for record in self._bag.records(self._flowing, self._first, self._last):
            if not self._clocked:
                now = record.time / 10**9 + self._offset
            elif self.roles.sources[record.stream.topic].role == "clock":
                now = self._clock(record, now)
                continue
            if now is None:
                continue
            if not begun:
                begun = True
                if self._map:
                    yield Published(now, ROLE_TOPICS["map"], RoadMap(now, self._map))
                for earlier in self._bag.records(self._latched):
                    yield from self._translated(earlier, now)
            yield from self._translated(record, now)

    def _clock(self, record: Record, before: float | None) -> float | None:
        try:
            return seconds(deserialise(record).clock)
        except MalformedMessageError as error:
            self._drop(record, error)
            return before

    def _translated(self, record: Record, now: float) -> list[Published]:
        source = self.roles.sources[record.stream.topic]
        try:
            values = self._translator.translate(
                source, record.stream.type, deserialise(record), now
            )
        except (MalformedMessageError, KeyError) as error:
            self._drop(record, error)
            return []
        if source.role == "map":  # Here an error can still say where the map came from.
            parse_opendrive(values[0].opendrive, f"{self._bag.path}, topic {source.topic}")
        return [Published(now, ROLE_TOPICS[source.role], value) for value in values]

    def _drop(self, record: Record, error: Exception) -> None:
        why = "its type is not the topic's" if isinstance(error, KeyError) else str(error)
        count, why = self._dropped.get(record.stream.topic, (0, why))
        self._dropped[record.stream.topic] = count + 1, why

    def _refuse_to_guess(self) -> None:
        """An ambiguity stops us only where nothing else can stand in."""
        for role, sentence in self.roles.ambiguities:
            for needed in (EGO_MOTION, OBJECT_SENSORS):
                if role in needed and not self.roles.topics_for(*needed):
                    raise InputError(f"{self._bag.path}: {sentence}")

    def _clock_offset(self, topics: list[BagTopic]) -> float:
        """From the time of recording to that of the stamps; notes any topic that disagrees."""
        sources = self.roles.sources
        leads = {
            topic.name: lead
            for topic in topics
            if sources[topic.name].stamps == "header" and (lead := _stamp_lead(topic)) is not None
        }
        ranked = [*self.roles.topics_for(*EGO_MOTION), *self.roles.topics_for(*OBJECT_SENSORS)]
        known = [leads[name] for name in (*ranked, *leads) if name in leads]

        def credit(lead: float) -> tuple[bool, int]:
            """The recorder's clock if any topic shares it, and else the one that most do."""
            sharing = sum(abs(lead - other) <= _OTHER_CLOCK for other in leads.values())
            return abs(lead) <= _OTHER_CLOCK, sharing

        reference = max(known, key=credit, default=0.0)
        offset = reference if abs(reference) > _OTHER_CLOCK else 0.0
        if offset:
            self._notes.append(
                f"The stamps are {_apart(offset)} the recorder's clock, so the replay's clock was"
                " shifted to match them."
            )
        self._notes += [
            f"{name} is stamped by another clock, {_apart(lead - offset)} the replay's; fix the"
            " driver, or give it 'stamps: arrival' in a roles file."
            for name, lead in leads.items()
            if abs(lead - offset) > _OTHER_CLOCK
        ]
        return offset


def _read_map(file: str) -> str:
    text = read_text(Path(file).expanduser(), max_bytes=_MOST_MAP_BYTES) if file else ""
    if file:
        parse_opendrive(text, file)
    return text


def _stamp_lead(topic: BagTopic) -> float | None:
    """How far a topic's stamps are ahead of the times at which it was recorded.

    A stamp of 0 is one that nobody has set.
    """
    leads = []
    for record in topic.samples:
        with suppress(MalformedMessageError, AttributeError):
            if stamp := seconds(deserialise(record).header.stamp):
                leads.append(stamp - record.time / 10**9)
    return median(leads) if leads else None


def _apart(lead: float) -> str:
    return f"{abs(lead):,.1f} s {'ahead of' if lead > 0 else 'behind'}"
