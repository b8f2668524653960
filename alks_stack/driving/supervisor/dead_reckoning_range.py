"""How much further the vehicle may drive at speed once its position is lost."""

from math import inf

from alks_stack.core.function import SILENCE_TIMEOUT
from alks_stack.core.geometry.plane import clamp
from alks_stack.core.types.world import SensingFault
from alks_stack.driving.supervisor.inputs import Inputs

_RANGE = 270.0  # m, in which ordinary braking sheds motorway speed
CRAWL = 5.0  # m/s, to be reached by its end


class DeadReckoningRange:
    """The error of dead reckoning grows with the square of the distance.

    A whole transition demand and a stop take 620 m from 130 km/h, so the vehicle slows during the
    demand (R157 5.4.3).
    """

    def __init__(self) -> None:
        self._left, self._last = _RANGE, -inf

    def left(self, now: float, inputs: Inputs) -> float:
        """Call it every cycle. Infinite while the position is known."""
        dt, self._last = clamp(now - self._last, 0.0, SILENCE_TIMEOUT), now
        if inputs.world is None or SensingFault.NO_POSITION not in inputs.world.faults:
            self._left = _RANGE
            return inf
        if inputs.speed > 0:
            self._left -= inputs.speed * dt
        return self._left
