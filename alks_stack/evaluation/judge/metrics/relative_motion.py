"""Time to collision and overlap, as R152 measures them: along and across the ego's heading."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from alks_stack.core.geometry.plane import half_extents, rotate, wrap_angle
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.truth import Body

_TURN_BEGUN = 0.005  # rad


class RelativeState(NamedTuple):
    """Another body, seen from the ego."""

    gap: float  # m from the ego's front to its nearest point
    offset: float  # m from the ego's centre line to its centre, to the left
    half_width: float  # m, its extent across
    along: float  # m/s over ground
    across: float
    closing: float  # m/s

    @property
    def ttc(self) -> float:
        return self.gap / self.closing if self.closing > 0 and self.gap >= 0 else inf

    @property
    def impact_offset(self) -> float:
        """The offset at which the body would meet the ego's front if neither changed course."""
        return self.offset + self.across * self.ttc if self.ttc < inf else inf


def relation(ego: Body, other: Body) -> RelativeState:
    ahead, offset = rotate(other.x - ego.x, other.y - ego.y, -ego.heading)
    along, across = rotate(other.vx, other.vy, -ego.heading)
    half_length, half_width = half_extents(other.length, other.width, other.heading - ego.heading)
    gap = ahead - half_length - ego.length / 2
    return RelativeState(gap, offset, half_width, along, across, ego.speed - along)


class TtcSample(NamedTuple):
    """The ego's speed and the time to collision, at a point that the regulation names."""

    time: float
    speed: float
    ttc: float
    other_speed: float


def turn_and_clear_points(
    pairs: Iterable[tuple[float, Body, Body]],
) -> tuple[TtcSample, TtcSample] | None:
    """Annex 3, appendix 2: when either one begins to turn, and when the overlap then ends.

    A car's overlap ends at 0 %, anything else's at an offset ratio of 100 %.
    """
    headings, turn, overlapped = None, None, False
    for time, ego, other in pairs:
        headings = headings or (ego.heading, other.heading)
        turned = abs(wrap_angle(ego.heading - headings[0]))
        if turn is None and turned + abs(wrap_angle(other.heading - headings[1])) < _TURN_BEGUN:
            continue
        seen = relation(ego, other)
        moment = TtcSample(time, ego.speed, seen.ttc, other.speed)
        turn = turn or moment
        if abs(seen.offset) < ego.width / 2 + seen.half_width * (other.kind is ObjectClass.CAR):
            overlapped = True
        elif overlapped:
            return turn, moment
    return None
