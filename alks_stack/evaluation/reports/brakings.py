"""Each braking of a drive, and what it was for."""

from typing import NamedTuple

from alks_stack.core.units import STANDSTILL_SPEED
from alks_stack.evaluation.reports.signals import Request

_START_ACCEL, _END_ACCEL = -1.0, -0.5  # m/s²; anything gentler is only keeping a speed or a gap
_MERGE_TIME = 1.0  # s within which a further braking for the same object is the same one
_MAX_BRAKINGS = 2000  # beyond which the gentler half is dropped


class BrakingInterval(NamedTuple):
    """One source braking for one object, or for none."""

    start: float
    end: float
    hardest: Request


class Brakings:
    """Collects the brakings of a drive, frame by frame."""

    def __init__(self) -> None:
        self.episodes: list[BrakingInterval] = []
        self._accel = 0.0  # in the last frame, if that was part of a braking

    @property
    def under_way(self) -> bool:
        return self._accel < 0

    def add(self, time: float, speed: float, request: Request | None) -> None:
        threshold = _END_ACCEL if self.under_way else _START_ACCEL
        if request is None or not request.accel <= threshold or abs(speed) < STANDSTILL_SPEED:
            self._accel = 0.0
            return
        if self.episodes and self._continues(self.episodes[-1], time, request):
            start, _, hardest = self.episodes.pop()
            self.episodes.append(
                BrakingInterval(start, time, min(hardest, request, key=lambda r: r.accel))
            )
        else:
            if len(self.episodes) >= _MAX_BRAKINGS:
                hardest_first = sorted(self.episodes, key=lambda braking: braking.hardest.accel)
                self.episodes = sorted(hardest_first[: _MAX_BRAKINGS // 2])
            self.episodes.append(BrakingInterval(time, time, request))
        self._accel = request.accel

    def _continues(self, last: BrakingInterval, time: float, request: Request) -> bool:
        if time - last.end > _MERGE_TIME or request.source != last.hardest.source:
            return False
        # While the brakes are being released, the request may already name another target.
        return request.target == last.hardest.target or request.accel > self._accel
