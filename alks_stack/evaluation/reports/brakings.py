"""Each braking of a drive, and what it was for."""

from typing import NamedTuple

from alks_stack.core.units import STANDSTILL_SPEED
from alks_stack.evaluation.reports.signals import Request

_BEGINS, _ENDS = -1.0, -0.5  # m/s²; anything gentler is only keeping a speed or a gap
_PAUSE = 1.0  # s within which a further braking for the same object is the same one
_MOST = 2000  # beyond which the gentler half is dropped


class Braking(NamedTuple):
    """One source braking for one object, or for none."""

    start: float
    end: float
    hardest: Request


class Brakings:
    """Gathered a frame at a time."""

    def __init__(self) -> None:
        self.found: list[Braking] = []
        self._accel = 0.0  # in the last frame, if that was part of a braking

    @property
    def under_way(self) -> bool:
        return self._accel < 0

    def add(self, time: float, speed: float, request: Request | None) -> None:
        threshold = _ENDS if self.under_way else _BEGINS
        if request is None or not request.accel <= threshold or abs(speed) < STANDSTILL_SPEED:
            self._accel = 0.0
            return
        if self.found and self._continues(self.found[-1], time, request):
            start, _, hardest = self.found.pop()
            self.found.append(Braking(start, time, min(hardest, request, key=lambda r: r.accel)))
        else:
            if len(self.found) >= _MOST:
                hardest_first = sorted(self.found, key=lambda braking: braking.hardest.accel)
                self.found = sorted(hardest_first[: _MOST // 2])
            self.found.append(Braking(time, time, request))
        self._accel = request.accel

    def _continues(self, last: Braking, time: float, request: Request) -> bool:
        if time - last.end > _PAUSE or request.source != last.hardest.source:
            return False
        # The brakes come off gradually, and meanwhile the request names whatever binds next.
        return request.target == last.hardest.target or request.accel > self._accel
