"""What a track must show before it may start an intervention."""

from math import hypot

from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.world import Track
from alks_stack.core.units import TIME_TOLERANCE

_LEAST_AGE = 0.15  # s
_LONGEST_UNSEEN = 0.15  # s
_LARGEST_SIGMA_POSITION = 0.5  # m
_LARGEST_SIGMA_VELOCITY = 1.0  # m/s
_MOVING = 1.0  # m/s, beyond three standard deviations
_CONFIRMING_TRAVEL = 2.0  # m of travel; a wrong velocity moves nothing


class TrackValidator:
    """Decides which tracks are real obstacles.

    A height of 0 means that no sensor measured it, as with a radar. Such a track could be a gantry
    or a drain cover, until it is classified or has been seen to move.
    """

    def __init__(self, passable_height: float) -> None:
        self._passable = passable_height
        self._origins: dict[int, tuple[float, float]] = {}
        self._moved: set[int] = set()

    def observe(self, tracks: tuple[Track, ...]) -> None:
        origins, moved = {}, set()
        for track in tracks:
            if track.height:
                continue
            if track.id in self._moved:
                moved.add(track.id)
            elif hypot(track.vx, track.vy) > _MOVING + 3 * track.sigma_velocity:
                x, y = origins[track.id] = self._origins.get(track.id, (track.x, track.y))
                if hypot(track.x - x, track.y - y) >= _CONFIRMING_TRAVEL and not track.unseen:
                    moved.add(track.id)
        self._origins, self._moved = origins, moved

    def is_obstacle(self, track: Track) -> bool:
        if track.height:
            return track.height > self._passable
        return track.kind is not ObjectClass.UNKNOWN or track.id in self._moved

    def is_confirmed(self, track: Track) -> bool:
        return (
            self.is_obstacle(track)
            and track.age >= _LEAST_AGE - TIME_TOLERANCE
            and track.unseen <= _LONGEST_UNSEEN + TIME_TOLERANCE
            and track.sigma_position <= _LARGEST_SIGMA_POSITION
            and track.sigma_velocity <= _LARGEST_SIGMA_VELOCITY
        )
