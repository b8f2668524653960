"""Everything that bars activation, calls for a demand, or calls for an MRM at once."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from alks_stack.core.config import Config
from alks_stack.core.spell import Spell
from alks_stack.core.types.events import Reason
from alks_stack.core.types.world import SensingFault, WorldModel
from alks_stack.core.units import KPH
from alks_stack.regulations.r157_handover import LEAST_CAPACITY
from alks_stack.supervisor.inputs import Inputs


class Level(IntEnum):
    """What a cause leads to. Each level also bars activation (R157 6.2.3)."""

    REFUSAL = 0
    DEMAND = 1
    SEVERE_ALKS = 2
    SEVERE_VEHICLE = 3


class Cause(NamedTuple):
    """One condition that is not met."""

    level: Level
    text: str
    reason: Reason = Reason.SYSTEM_FAILURE


# Each node by the input that it feeds, and what its silence leads to. The severe ones are part
# of the list that R157 5.4.4.1.2 asks for. The ALKS needs nothing from the BSIS.
_NODES = (
    ("world", "perception", Level.SEVERE_ALKS),
    ("planner", "planner", Level.SEVERE_ALKS),
    ("command", "gate", Level.SEVERE_ALKS),
    ("mrm", "mrm", Level.DEMAND),
    ("driver", "driver_monitor", Level.DEMAND),
    ("odd", "odd_monitor", Level.DEMAND),
    ("aebs", "aebs", Level.DEMAND),
    ("store", "dssad", Level.DEMAND),
    ("bsis", "bsis", None),
)
_LEVELS = {node: level for _, node, level in _NODES}
_SENSING = (
    (SensingFault.NO_OBJECTS, Cause(Level.SEVERE_ALKS, "no object sensor works")),
    (SensingFault.NO_EGO_STATE, Cause(Level.SEVERE_ALKS, "the vehicle's motion is unknown")),
    (SensingFault.SENSOR_LOST, Cause(Level.DEMAND, "a sensor is silent")),
    (SensingFault.SENSOR_BLIND, Cause(Level.DEMAND, "a sensor is soiled or blocked")),
    (SensingFault.NO_POSITION, Cause(Level.DEMAND, "the position is lost")),
    (SensingFault.NO_TRANSFORM, Cause(Level.DEMAND, "a sensor's transform is missing")),
    (SensingFault.CLOCK_MISMATCH, Cause(Level.DEMAND, "a sensor's clock differs from ours")),
)

GATE_STOPS = Cause(Level.SEVERE_ALKS, "the gate has begun a stop by itself")
RESTARTED = Cause(Level.SEVERE_ALKS, "the supervisor restarted while the system drove")
LOCKED_OUT = Cause(Level.REFUSAL, "locked until the next start, after an MRM", Reason.NONE)
COLLISION = Cause(Level.DEMAND, "a collision was detected", Reason.UNPLANNED_EVENT)
_ABSENT = Cause(Level.DEMAND, "the driver's seat is empty", Reason.DRIVER_ABSENT_OR_UNBELTED)
_UNBELTED = Cause(Level.DEMAND, "the driver's belt is open", Reason.DRIVER_ABSENT_OR_UNBELTED)
_UNAVAILABLE = Cause(Level.REFUSAL, "the driver is not available", Reason.DRIVER_UNAVAILABLE)
_UNMONITORED = Cause(Level.REFUSAL, "the driver cannot be monitored", Reason.DRIVER_UNAVAILABLE)
_UNCHECKED = Cause(Level.REFUSAL, "the self-check has not passed yet", Reason.NONE)
_TOO_FAST = Cause(Level.REFUSAL, "the vehicle is above the top speed", Reason.NONE)
_REVERSING = Cause(Level.REFUSAL, "the vehicle is reversing", Reason.NONE)

_SELF_CHECK_TIME = 0.2  # s without a failure (R157 5.1.6)
_SPEED_TOLERANCE = 0.04 * KPH
_ROLLING_BACK = -0.3  # m/s


class Conditions:
    """R157 6.2.3, with the failures of 5.4.2.3 and 5.4.4.1.1."""

    def __init__(self, config: Config) -> None:
        absent = {"aebs": not config.aebs_enabled, "bsis": not config.bsis_enabled}
        absent |= dict.fromkeys(("planner", "mrm", "driver", "odd"), not config.alks_enabled)
        self._watched = [
            (Inputs._fields.index(field), node)
            for field, node, _ in _NODES
            if not absent.get(field)
        ]
        self._top_speed = config.system.top_speed_kph * KPH
        self._self_check = Spell(_SELF_CHECK_TIME)
        self._heard: set[str] = set()

    def silent_nodes(self, inputs: Inputs) -> tuple[str, ...]:
        self._heard.update(node for index, node in self._watched if inputs[index])
        return tuple(
            [
                node
                for index, node in self._watched
                if inputs[index] is None
                and (node in self._heard or node not in ("mrm", "aebs", "bsis"))
            ]
        )

    def failures(self, inputs: Inputs, silent: tuple[str, ...]) -> list[Cause]:
        found = [Cause(level, f"{node} is silent") for node in silent if (level := _LEVELS[node])]
        if inputs.world and inputs.world.faults:
            found += _sensing_failures(inputs.world)
        if inputs.planner and not inputs.planner.active:
            found.append(Cause(Level.SEVERE_ALKS, "the planner has no plan"))
        if inputs.store and not inputs.store.healthy:
            problem = inputs.store.problem.rstrip(".")
            found.append(Cause(Level.DEMAND, f"the event store has failed: {problem}"))
        if inputs.cabin is None:
            found.append(Cause(Level.DEMAND, "the cabin is silent"))
        found += _vehicle_failures(inputs)
        return found

    def others(self, now: float, inputs: Inputs, failed: bool) -> list[Cause]:
        """The conditions that are no failures."""
        driver, odd, cabin = inputs.driver, inputs.odd, inputs.cabin
        found = []
        if driver and cabin:
            if not (driver.present and cabin.seat_occupied):
                # R157 6.1.2 allows a second out of the seat, but not to activate from there.
                found.append(_ABSENT._replace(level=Level(not driver.present)))
            if not driver.belted:
                found.append(_UNBELTED)
            if not driver.available:
                found.append(_UNAVAILABLE if driver.monitored else _UNMONITORED)
        if odd and odd.problems:
            reason = Reason.PLANNED_EVENT if odd.planned else Reason.UNPLANNED_EVENT
            found += [Cause(Level.DEMAND, text, reason) for text in odd.problems]
        if not self._self_check.lasted(now, not failed) and not failed:
            found.append(_UNCHECKED)
        top_speed = min(self._top_speed, odd.top_speed) if odd else self._top_speed
        if inputs.speed > top_speed + _SPEED_TOLERANCE:
            found.append(_TOO_FAST)
        if inputs.chassis and inputs.chassis.speed < _ROLLING_BACK:
            found.append(_REVERSING)
        return found


def _sensing_failures(world: WorldModel) -> list[Cause]:
    found = [cause for fault, cause in _SENSING if world.faults & fault]
    if found and world.fault_detail:
        found[0] = found[0]._replace(text=f"{found[0].text} ({world.fault_detail.rstrip('.')})")
    return found or [Cause(Level.DEMAND, "perception reports a fault")]


def _vehicle_failures(inputs: Inputs) -> Iterator[Cause]:
    chassis = inputs.chassis
    if chassis is None:
        yield Cause(Level.DEMAND, "the chassis is silent")
        return
    if chassis.severe_failure:
        yield Cause(Level.SEVERE_VEHICLE, "the vehicle has a severe failure")
    if chassis.brake_capacity < LEAST_CAPACITY:
        yield Cause(Level.DEMAND, "the brakes are degraded")
    if chassis.steering_capacity < LEAST_CAPACITY:
        yield Cause(Level.DEMAND, "the steering is degraded")
    if chassis.stability_control_off:
        yield Cause(Level.DEMAND, "stability control is off")
    if chassis.special_use:
        yield Cause(Level.DEMAND, "the vehicle is in a special mode")
