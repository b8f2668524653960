"""How far ahead the sensors have shown that they see (R157 5.1.6)."""

from math import cos, hypot, sin

from alks_stack.core.config import Config
from alks_stack.core.types.world import EgoState, Track

_LEAST_AGE = 0.5  # s, and seen in this very cycle: a few ghosts in one place are no proof
_AHEAD = 0.8  # cosine of the bearing
_JUST_SEEN = 0.01  # s


class ProvenRange:
    """The furthest that an object has been tracked, up to the declared range."""

    def __init__(self, config: Config) -> None:
        self._front, self._declared = config.vehicle.front, config.system.range_ahead
        self._proven = config.perception.proven_range

    def update(self, ego: EgoState, tracks: tuple[Track, ...], *, ground_truth: bool) -> float:
        if ground_truth:
            self._proven = self._declared
        c, s = cos(ego.heading), sin(ego.heading)
        for track in tracks if self._proven < self._declared else ():
            dx, dy = track.x - ego.x, track.y - ego.y
            distance = hypot(dx, dy)
            steady = track.age >= _LEAST_AGE and track.unseen < _JUST_SEEN
            if steady and c * dx + s * dy > _AHEAD * distance:
                self._proven = max(self._proven, distance - self._front - track.length / 2)
        return min(self._proven, self._declared)
