"""What the stack showed and commanded at one frame, as ego.csv and the page name it."""

from math import nan
from typing import NamedTuple

from alks_stack.assess.judge.drive import Frame
from alks_stack.core import topics
from alks_stack.core.function import SILENCE_TIMEOUT
from alks_stack.core.types.vehicle import VehicleCommand
from alks_stack.core.units import TIME_TOLERANCE

_NO_COMMAND = VehicleCommand(0.0)


class Signals(NamedTuple):
    """The fields are the columns of ego.csv after `t`, so new ones go at the end."""

    mode: str
    emergency: bool
    escalated: bool
    accel_demand: float  # 0 while the pedals are the driver's
    hazard: bool
    indicator: str
    aebs: str
    bsis: str
    source: str  # whose request the gate passed
    speed: float
    accel: float
    gap: float
    d_min: float
    planner_accel: float  # what the planner asks for, whether or not it is driving


def signals(frame: Frame, gap: float, least: float) -> Signals:
    # The vehicle ignores the last command of a gate that has fallen silent.
    command = frame.get(topics.COMMAND)
    if command is None or frame.t - command.stamp > SILENCE_TIMEOUT + TIME_TOLERANCE:
        command = _NO_COMMAND
    system, request = frame.get(topics.SYSTEM), frame.get(topics.PLANNER_REQUEST)
    aebs, bsis = frame.get(topics.AEBS_STATUS), frame.get(topics.BSIS_STATUS)
    return Signals(
        frame.mode.name.lower(),
        command.emergency,
        system is not None and system.escalated,
        command.accel if command.controls_speed else 0.0,
        command.hazard,
        command.indicator.name.lower(),
        aebs.state.name.lower() if aebs else "idle",
        bsis.state.name.lower() if bsis else "idle",
        command.source.name.lower(),
        frame.ego.speed,
        frame.accel,
        gap,
        least,
        request.accel if request else nan,
    )
