"""Recognises cyclists by size and motion, since sources often class them wrongly."""

from math import hypot

from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.world import Track

_LONGEST, _WIDEST = 2.8, 1.3  # m; the smallest cars are wider
_LONGEST_CLASSED, _WIDEST_CLASSED = 4.0, 1.6  # m, when the source says bicycle: a cargo bike
_SHORTEST = 1.0  # m; anything shorter must be faster than a walker
_LOWEST = 0.6  # m
_RIDING = 0.9  # m/s; R151 5.3.1.4 begins at 1.39
_WALKING = 2.2  # m/s
_FASTEST = 14.0  # m/s
_USUAL_SIGMA = 0.15  # m/s
_CONFIRMING_TRAVEL = 0.4  # m of travel; a noisy velocity moves nothing


class CyclistClassifier:
    """Finds cyclists. One who was seen riding stays a cyclist after stopping, as at a light."""

    def __init__(self) -> None:
        self._origins: dict[int, tuple[float, float]] = {}
        self._confirmed: set[int] = set()

    def update(self, tracks: tuple[Track, ...]) -> list[Track]:
        origins, found = {}, []
        for track in tracks:
            if not _small_enough(track):
                continue
            if track.id in self._confirmed:
                found.append(track)
            elif _rides(track):
                x, y = origins[track.id] = self._origins.get(track.id, (track.x, track.y))
                if hypot(track.x - x, track.y - y) >= _CONFIRMING_TRAVEL and not track.unseen:
                    found.append(track)
        self._origins, self._confirmed = origins, {track.id for track in found}
        return found


def _small_enough(track: Track) -> bool:
    long, wide = track.length, track.width
    if long < wide:
        long, wide = wide, long
    if track.kind is ObjectClass.BICYCLE:
        return long <= _LONGEST_CLASSED and wide <= _WIDEST_CLASSED
    return long <= _LONGEST and wide <= _WIDEST


def _rides(track: Track) -> bool:
    speed = hypot(track.vx, track.vy)
    if not _RIDING <= speed <= _FASTEST:
        return False
    speed -= 2 * max(track.sigma_velocity - _USUAL_SIGMA, 0.0)
    if track.kind is ObjectClass.BICYCLE:
        return speed >= _RIDING
    long_enough = max(track.length, track.width) >= _SHORTEST
    # A height of 0 is a source, such as a radar, that measures none.
    return not 0 < track.height < _LOWEST and speed >= (_RIDING if long_enough else _WALKING)
