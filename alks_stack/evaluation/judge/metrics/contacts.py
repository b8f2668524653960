"""How close the ego came to each body, also between two frames."""

from collections.abc import Sequence
from math import hypot, inf, isfinite
from typing import NamedTuple

from alks_stack.core.geometry.plane import (
    clearance,
    half_extents,
    longitudinal_part,
    rotate,
    wrap_angle,
)
from alks_stack.core.types.truth import PASSABLE_HEIGHT, Body
from alks_stack.core.units import KPH, STANDSTILL_SPEED

Instant = tuple[float, Body, tuple[Body, ...]]

_RESOLUTION = 0.05  # m of relative travel between the samples of a close pass


class Encounter(NamedTuple):
    """The closest approach to one body, or the first contact with it."""

    clearance: float  # m; 0 for a collision
    time: float
    frame: int  # the first frame at or after that time
    ego: Body
    other: Body

    @property
    def impact_speed(self) -> float:
        """The ego's speed relative to the other, along its own heading."""
        dvx, dvy = self.ego.vx - self.other.vx, self.ego.vy - self.other.vy
        return longitudinal_part(dvx, dvy, self.ego.heading)

    @property
    def description(self) -> str:
        """Who hit whom in a collision. The one that moved faster towards the other hit it."""
        ego, other = self.ego, self.other
        along, across = rotate(other.x - ego.x, other.y - ego.y, -ego.heading)
        reach = half_extents(other.length, other.width, other.heading - ego.heading)
        end_on = abs(along) - reach[0] - ego.length / 2 >= abs(across) - reach[1] - ego.width / 2
        speed = f"{abs(self.impact_speed) / KPH:.1f} km/h"
        if not end_on and abs(ego.speed) >= STANDSTILL_SPEED:
            return f"collided side to side with {other.name}, at a difference of {speed}"
        ours, theirs = (along * longitudinal_part(b.vx, b.vy, ego.heading) for b in (ego, other))
        struck = not end_on or -theirs > ours
        return f"{'was hit by' if struck else 'hit'} {other.name} at {speed}"


class _Sample(NamedTuple):
    """Another body in one frame."""

    bound: float  # m, a lower bound on the clearance
    frame: int
    body: Body


def encounters(instants: Sequence[Instant]) -> list[Encounter]:
    bounds: dict[str, list[_Sample]] = {}
    for index, (_, ego, others) in enumerate(instants):
        for other in others:
            bound = _clearance_lower_bound(ego, other)
            if not other.height <= PASSABLE_HEIGHT and isfinite(bound):
                bounds.setdefault(other.name, []).append(_Sample(bound, index, other))
    return [_closest(instants, frames) for frames in bounds.values()]


def _clearance_lower_bound(ego: Body, other: Body) -> float:
    """A cheap lower bound on the clearance: the other's extent along the ego's axes."""
    along, across = rotate(other.x - ego.x, other.y - ego.y, -ego.heading)
    reach_x, reach_y = half_extents(other.length, other.width, other.heading - ego.heading)
    along, across = abs(along) - reach_x - ego.length / 2, abs(across) - reach_y - ego.width / 2
    return hypot(max(along, 0.0), max(across, 0.0))


def _closest(instants: Sequence[Instant], frames: list[_Sample]) -> Encounter:
    for before, after in zip([frames[0], *frames], frames, strict=False):
        if contact := _contact_between(instants, before, after):
            return contact
    best = None
    for bound, index, other in sorted(frames, key=lambda each: (each.bound, each.frame)):
        if best and bound >= best.clearance - 1e-3:
            break
        time, ego, _ = instants[index]
        if (distance := clearance(ego, other)) < (best.clearance if best else float("inf")):
            best = Encounter(distance, time, index, ego, other)
    assert best is not None  # noqa: S101
    return best


def _contact_between(
    instants: Sequence[Instant], before: _Sample, after: _Sample
) -> Encounter | None:
    """The contact between two frames, if any, with both bodies moving in straight lines."""
    (bound, index, other), (start, ego_start, _) = after, instants[before.frame]
    end, ego, _ = instants[index]
    # From the speeds, not the positions, so that a teleported body sweeps nothing.
    travel = hypot(ego.vx - other.vx, ego.vy - other.vy) * (end - start)
    if bound > travel + _RESOLUTION:
        return None
    moved = hypot(other.x - before.body.x, other.y - before.body.y)
    continuous = (
        index == before.frame + 1 and moved <= hypot(other.vx, other.vy) * (end - start) + 1.0
    )
    swept = _max_clearance_change(ego_start, ego, before.body, other) if continuous else 0.0
    share = min(_RESOLUTION / swept, 1.0) if 0 < swept < inf else 1.0
    while True:
        a, b = _interpolate(ego_start, ego, share), _interpolate(before.body, other, share)
        if (distance := clearance(a, b)) == 0:
            return Encounter(0.0, start + share * (end - start), index, a, b)
        if share == 1 or not isfinite(distance):
            return None
        share = min(share + max(distance, _RESOLUTION) / swept, 1.0)


def _max_clearance_change(ego_start: Body, ego: Body, start: Body, other: Body) -> float:
    """The most by which the clearance can change between two frames."""
    dx, dy = other.x - start.x - ego.x + ego_start.x, other.y - start.y - ego.y + ego_start.y
    return hypot(dx, dy) + sum(
        abs(wrap_angle(b.heading - a.heading)) * hypot(b.length, b.width) / 2
        for a, b in ((ego_start, ego), (start, other))
    )


def _interpolate(a: Body, b: Body, share: float) -> Body:
    return b._replace(
        x=a.x + share * (b.x - a.x),
        y=a.y + share * (b.y - a.y),
        heading=a.heading + share * wrap_angle(b.heading - a.heading),
        vx=a.vx + share * (b.vx - a.vx),
        vy=a.vy + share * (b.vy - a.vy),
    )
