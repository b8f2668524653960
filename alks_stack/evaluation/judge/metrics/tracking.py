"""Whether perception tracked a body of the ground truth."""

from math import hypot

from alks_stack.core.types.truth import Body
from alks_stack.core.types.world import WorldModel


def is_tracked(world: WorldModel | None, body: Body, tolerance: float) -> bool:
    """Whether a track lies within `tolerance` metres of the body."""
    tracks = world.tracks if world else ()
    return any(hypot(track.x - body.x, track.y - body.y) < tolerance for track in tracks)
