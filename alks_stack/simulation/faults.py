"""What events can break in a simulation: the vehicle's reports, the sensors and the nodes."""

from dataclasses import dataclass
from math import inf
from random import Random
from typing import Any

from alks_stack.core.config import Config, with_values
from alks_stack.core.topics import Topic
from alks_stack.core.types.truth import GroundTruth
from alks_stack.core.units import TIME_TOLERANCE
from alks_stack.runtime.graph.host import Host
from alks_stack.simulation.sensors.rig import SensorRig

_START_UP_TIME = 0.5  # s; no process is back sooner


@dataclass(slots=True)
class Faults:
    """What the vehicle reports, or fails to."""

    collision: bool = False
    severe_failure: bool = False
    stability_control_off: bool = False
    special_use: bool = False
    position_lost: bool = False
    cabin_lost: bool = False


class Sensors:
    """The configured sensor, and a standby that starts when that one alone is lost.

    R157 2.11.3 takes redundant sensing for granted. Simulating the second sensor only once it
    matters keeps every other run to one.
    """

    def __init__(self, config: Config, rng: Random) -> None:
        self.visibility = inf
        self.blind = False
        self._config, self._rng = config, rng
        self._main = SensorRig(config, rng)
        self._standby: SensorRig | None = None

    def lose(self, *, standby: bool) -> None:
        self._main.lost = True
        if standby and self._standby is None:
            model = "ideal" if self._config.simulation.sensors == "ideal" else "objects"
            config = with_values(self._config, {"simulation.sensors": model})
            self._standby = SensorRig(config, self._rng)
        if self._standby:
            self._standby.lost = not standby

    def restore(self) -> None:
        self.blind = self._main.lost = False
        if self._standby:
            self._standby.lost = False

    def arrivals(self, truth: GroundTruth) -> list[tuple[Topic[Any], Any]]:
        arrived = self._from(self._main, truth)
        if self._standby:
            spare = self._from(self._standby, truth)
            arrived += [(topic, frame._replace(sensor="standby")) for topic, frame in spare]
        return arrived

    def _from(self, rig: SensorRig, truth: GroundTruth) -> list[tuple[Topic[Any], Any]]:
        rig.sensor.visibility, rig.sensor.blind = self.visibility, self.blind
        return rig.arrivals(truth)


class Nodes:
    """Kills, freezes and restarts the nodes of a host."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._down: set[str] = set()
        self._starting: dict[str, float] = {}

    def kill(self, node: str) -> None:
        self._down.add(node)
        self._starting.pop(node, None)
        self._host.kill(node)

    def freeze(self, node: str) -> None:
        if node not in self._down:
            self._down.add(node)
            self._host.freeze(node)

    def restart(self, now: float, node: str) -> None:
        running = node not in self._down
        if running:
            self.kill(node)
        self._starting[node] = now + _START_UP_TIME * running

    def start_due(self, now: float) -> None:
        for node in [n for n, time in self._starting.items() if time <= now + TIME_TOLERANCE]:
            del self._starting[node]
            self._down.discard(node)
            self._host.restart(node)
