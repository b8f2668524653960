"""The progress of a minimum risk manoeuvre or a risk mitigation stop."""

from enum import IntEnum
from typing import NamedTuple


class MrmPhase(IntEnum):
    """What the manoeuvre is doing."""

    IDLE = 0
    IN_LANE = 1
    INDICATING = 2
    CHANGING_LANE = 3
    RETURNING = 4
    STOPPED = 5


class StopArea(IntEnum):
    """The target stop area of R79 5.1.6.3.3."""

    OWN_LANE = 0
    SLOWEST_LANE = 1
    SHOULDER = 2


class MrmStatus(NamedTuple):
    """The mrm node's account of itself."""

    stamp: float
    phase: MrmPhase = MrmPhase.IDLE
    target: StopArea = StopArea.OWN_LANE
    hindrance: str = ""  # why it does not change lane now, for people
