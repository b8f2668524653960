"""Writes ROS 2 MCAP files that carry their own schemas."""

from collections.abc import Callable, Iterable, Mapping
from math import inf
from pathlib import Path
from typing import Any

from mcap.writer import Writer

from alks_stack import __version__
from alks_stack.core import topics
from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.topics import Delivery, Published, Topic
from alks_stack.runtime import conversions
from alks_stack.runtime.conversions.markers import MARKERS_TOPIC, world_markers
from alks_stack.runtime.conversions.rosbags_backend import ROSBAGS, typestore
from alks_stack.runtime.conversions.values import Message

_MARKER_PERIOD = 0.19  # s

# As rosbag2 stores a profile, in the numeric form that every release from Foxy on reads.
_QOS = """\
- history: 1
  depth: 10
  reliability: 1
  durability: {durability}
  deadline: {{sec: 0, nsec: 0}}
  lifespan: {{sec: 0, nsec: 0}}
  liveliness: 0
  liveliness_lease_duration: {{sec: 0, nsec: 0}}
  avoid_ros_namespace_conventions: false"""


class McapWriter:
    """One file. The same calls give the same bytes, and nothing is kept but the index."""

    def __init__(self, path: Path, vehicle: VehicleConfig | None = None) -> None:
        """With `vehicle`, world models also go in as markers for Foxglove and RViz."""
        self._vehicle, self._last_markers = vehicle, -inf
        self._file = path.open("wb")
        self._writer = Writer(self._file)
        self._writer.start("ros2", f"alks_stack {__version__}")
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, int] = {}
        self._serialisers: dict[Topic[Any], Callable[[Any], bytes]] = {}

    def add(self, time: float, name: str, message: Message, *, latched: bool = False) -> None:
        """Writes a `rosbags` message of a type that `typestore` knows."""
        kind = message.__msgtype__
        data = bytes(typestore().serialize_cdr(message, kind))
        self._write(time, self._channels.get(name) or self._channel(name, kind, latched), data)

    def add_log(self, log: Iterable[Published]) -> None:
        """Writes the graph's own messages, under the names that they have in ROS."""
        for time, topic, value in log:
            name = conversions.ros_name(topic, value)
            name = name if topic is topics.TRANSFORMS else f"/{name}"
            if name not in self._channels:
                latched = topic.delivery is Delivery.LATCHED or name == "/tf_static"
                self._channel(name, conversions.ros_type(topic.type), latched)
                self._serialisers[topic] = _serialiser(topic.type)
            self._write(time, self._channels[name], self._serialisers[topic](value))
            if (
                topic is topics.WORLD
                and self._vehicle
                and abs(time - self._last_markers) > _MARKER_PERIOD
            ):
                self._last_markers = time
                self.add(time, f"/{MARKERS_TOPIC}", world_markers(ROSBAGS, value, self._vehicle))

    def add_metadata(self, name: str, entries: Mapping[str, str]) -> None:
        self._writer.add_metadata(name, dict(entries))

    def close(self) -> None:
        with self._file:
            self._writer.finish()  # type: ignore[no-untyped-call]

    def _write(self, time: float, channel: int, data: bytes) -> None:
        sec, nanosec = conversions.split_seconds(time)
        stamp = max(sec * 10**9 + nanosec, 0)
        self._writer.add_message(channel, stamp, data, stamp)

    def _channel(self, name: str, kind: str, latched: bool) -> int:
        if kind not in self._schemas:
            text, _ = typestore().generate_msgdef(kind, ros_version=2)
            self._schemas[kind] = self._writer.register_schema(kind, "ros2msg", text.encode())
        qos = {"offered_qos_profiles": _QOS.format(durability=1 if latched else 2)}
        self._channels[name] = self._writer.register_channel(name, "cdr", self._schemas[kind], qos)
        return self._channels[name]


def _serialiser(kind: type[Any]) -> Callable[[Any], bytes]:
    encode, name = conversions.encoder(kind, ROSBAGS), conversions.ros_type(kind)
    serialise = typestore().serialize_cdr
    return lambda value: bytes(serialise(encode(value), name))
