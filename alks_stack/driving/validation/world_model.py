"""Plausibility checks on a world model."""

from operator import attrgetter

from alks_stack.core.function import fresh
from alks_stack.core.types.world import EgoState, SensingFault, Track, WorldModel
from alks_stack.core.units import LARGEST_COORDINATE

_UNUSABLE = SensingFault.NO_OBJECTS | SensingFault.NO_EGO_STATE
_FASTEST = 150.0  # m/s, summed over the axes; likewise m/s² and rad/s
_numbers_of = attrgetter(*(name for name in Track._fields if name not in {"id", "kind"}))


def usable_world(world: WorldModel | None, now: float) -> WorldModel | None:
    """The world model, if it is fresh, some sensor works, and our own motion is known."""
    world = fresh(world, now)
    if world is None or (world.faults and world.faults & _UNUSABLE):
        return None
    return world if plausible_ego(world.ego) else None


def plausible_ego(ego: EgoState) -> bool:
    x, y, heading, speed, lateral_speed, accel, yaw_rate, steering = ego
    motion = abs(speed) + abs(lateral_speed) + abs(accel) + abs(yaw_rate) + abs(steering)
    return motion < _FASTEST and abs(x) + abs(y) + abs(heading) < LARGEST_COORDINATE


def plausible_tracks(tracks: tuple[Track, ...]) -> tuple[Track, ...]:
    """The tracks that describe a possible object; the same tuple object if all do."""
    # One sum over all numeric fields finds any NaN or huge value cheaply.
    kept = [
        track
        for track in tracks
        if -LARGEST_COORDINATE < sum(_numbers_of(track)) < LARGEST_COORDINATE  # false for NaN
        and track.length >= 0 <= track.width
        and abs(track.vx) + abs(track.vy) < _FASTEST
    ]
    return tracks if len(kept) == len(tracks) else tuple(kept)
