"""What the three outside vehicles have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from alks_stack.core import topics
from alks_stack.core.config import Config
from alks_stack.core.function import fresh
from alks_stack.core.topics import M, Topic
from alks_stack.core.types.cabin import Cabin
from alks_stack.core.types.vehicle import Source, VehicleCommand
from alks_stack.runtime.conversions.backend import MessageBackend
from alks_stack.runtime.conversions.external_topic import ExternalTopic
from alks_stack.simulation.emulators.message_builder import Built, MessageBuilder

Said = tuple[ExternalTopic, Built]

CABIN = ExternalTopic("/vehicle/cabin", "alks_stack/msg/Cabin")
CLOUD = "sensor_msgs/msg/PointCloud2"
OBJECT_ARRAY = "derived_object_msgs/msg/ObjectArray"
TF = "tf2_msgs/msg/TFMessage"

_CARRIED = (
    *(topics.MAP, topics.ODOMETRY, topics.CHASSIS, topics.CABIN),
    *(topics.OBJECTS, topics.LIDAR, topics.TRANSFORMS),
)


class VehicleEmulator(ABC):
    """Takes in the simulator's frame, says it in outside messages, and obeys outside commands."""

    publications: ClassVar[tuple[ExternalTopic, ...]]
    subscriptions: ClassVar[tuple[ExternalTopic, ...]]
    waits: ClassVar[bool] = False  # for a command after each tick

    def __init__(self, config: Config, family: MessageBackend) -> None:
        self.config, self.new = config, MessageBuilder(family)
        self._newest: dict[Topic[Any], Any] = {}
        self._frame: dict[Topic[Any], list[Any]] = {}

    @staticmethod
    @abstractmethod
    def sources(config: Config) -> list[Mapping[str, str]]:
        """What its user would add to the interface's shipped sources."""

    def buffer(self, topic: Topic[M], value: M) -> bool:
        """False for what is not the vehicle's to say, which goes to the graph as it is."""
        self._newest[topic] = value
        if topic in _CARRIED:
            self._frame.setdefault(topic, []).append(value)
        return topic in _CARRIED

    def ticks_at(self, _now: float) -> bool:
        return True

    def flush(self, now: float) -> list[Said]:
        """All that was taken in since the last time."""
        if not self._frame:
            return []
        said = [(CABIN, self._cabin(cabin)) for cabin in self.news(topics.CABIN)]
        said += self._convert_frame(now)
        self._frame = {}
        return said

    @abstractmethod
    def on_command(self, name: str, message: Built, now: float) -> None:
        """A message on one of `subscriptions`."""

    def applied_command(self, now: float, gate: VehicleCommand | None) -> VehicleCommand | None:
        """What the actuators do. The gate's own word only tells the driver who is in control."""
        motion = self._motion(now)
        if motion is None:
            return gate and gate._replace(controls_speed=False, controls_steering=False)
        return (fresh(gate, now) or VehicleCommand(now, Source.GATE))._replace(
            controls_speed=True, controls_steering=True, accel=motion[0], steering_angle=motion[1]
        )

    def newest(self, topic: Topic[M]) -> M:
        value: M = self._newest[topic]
        return value

    def news(self, topic: Topic[M]) -> list[M]:
        return self._frame.get(topic, [])

    @abstractmethod
    def _convert_frame(self, now: float) -> Iterator[Said]: ...

    @abstractmethod
    def _motion(self, now: float) -> tuple[float, float] | None:
        """The acceleration and the wheel angle, unless the driver has the controls."""

    def _cabin(self, cabin: Cabin) -> Built:
        """No standard has such a message, so a vehicle's gateway sends ours."""
        fields = {
            name: kind(value) if kind in (bool, float) else int(value)
            for (name, kind), value in zip(Cabin.__annotations__.items(), cabin, strict=True)
        }
        header = self.new.header(fields.pop("stamp"), "")
        return self.new("alks_stack/Cabin", header=header, **fields)
