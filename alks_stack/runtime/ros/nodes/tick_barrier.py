"""CARLA takes one command per tick, so the gate waits for all requests of that tick."""

from collections.abc import Iterable
from math import inf
from typing import Any

from alks_stack.core.function import SILENCE_TIMEOUT
from alks_stack.core.topics import Topic
from alks_stack.core.units import TIME_TOLERANCE

_TIMEOUT = 0.6  # s of steady time; below the interface's timeout and the bridge's


class TickBarrier:
    """Holds a node back until every running sender has published for this tick.

    A simulator that ticks on without waiting ends the wait, so the node is at most one tick late.
    """

    def __init__(self, senders: Iterable[Topic[Any]]) -> None:
        self._stamps = dict.fromkeys(senders, -inf)
        self._waiting: tuple[float, float] | None = None  # for which tick, and since when

    def note(self, topic: Topic[Any], stamp: float) -> None:
        if topic in self._stamps:
            self._stamps[topic] = stamp

    def holds(self, now: float, steady: float) -> bool:
        if any(TIME_TOLERANCE < now - stamp <= SILENCE_TIMEOUT for stamp in self._stamps.values()):
            tick, since = self._waiting = self._waiting or (now, steady)
            if tick == now and steady - since < _TIMEOUT:
                return True
        self._waiting = None
        return False
