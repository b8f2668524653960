"""The lanes that others may drive in, and how readily they change between them."""

from bisect import bisect_left
from itertools import pairwise
from math import inf, log
from typing import NamedTuple

from alks_stack.core.types.road import Lane, LaneKind, Marking

_NARROWEST = 2.2  # m; anything less is a median, a kerb or the foot of a barrier
_TOUCHING = 0.1  # m
_ASSUMED_LANES = 2  # to each side, beyond the known ones

# The prior odds that a vehicle is on its way over a boundary.
_OVER_BROKEN_LINE, _OVER_SOLID_LINE, _OVER_MEDIAN = log(0.02), log(0.01), log(0.0005)
_WRONG_WAY = log(0.02)  # the odds of driving against a lane's direction


class TrafficLane(NamedTuple):
    """A strip that a vehicle fits in."""

    centre: float  # m left of our centre line
    half_width: float
    direction: int  # 1 as ours, -1 oncoming, 0 unknown

    def log_prior(self, speed: float) -> float:
        """Of a vehicle with this speed along our lane being here."""
        return _WRONG_WAY if self.direction * speed < 0 else 0.0


class CrossSection:
    """Lanes from right to left. Beyond the known ones, lanes as wide as ours are assumed."""

    def __init__(self, known: tuple[Lane, ...], width: float) -> None:
        width = max(width, _NARROWEST)
        own = Lane(0, LaneKind.DRIVING, width / 2, -width / 2)
        lanes = [lane for lane in known if _NARROWEST <= lane.left - lane.right < inf] or [own]
        lanes.sort(key=lambda lane: lane.right)
        for _ in range(_ASSUMED_LANES):
            right, left = lanes[0].right, lanes[-1].left
            lanes.insert(0, Lane(0, LaneKind.OTHER, right, right - width))
            lanes.append(Lane(0, LaneKind.OTHER, left + width, left))
        directions = {LaneKind.DRIVING: bool(known), LaneKind.ONCOMING: -1}
        self.lanes = [
            TrafficLane((right + left) / 2, (left - right) / 2, directions.get(kind, 0))
            for _, kind, left, right, *_ in lanes
        ]
        self._boundaries = [(a.left + b.right) / 2 for a, b in pairwise(lanes)]
        self._log_odds = [_log_odds(a, b) for a, b in pairwise(lanes)]

    def index(self, offset: float) -> int:
        """Of the lane that is nearest to an offset."""
        return bisect_left(self._boundaries, offset)

    def is_inner(self, index: int) -> bool:
        """Whether the lane has a neighbour on each side."""
        return 0 < index < len(self._boundaries)

    def log_odds_of_change(self, target: int, side: int) -> float:
        """The prior for a change into a lane, moving to the left (1) or the right (-1)."""
        return self._log_odds[target - (side > 0)]


def _log_odds(right: Lane, left: Lane) -> float:
    opposed = (right.kind is LaneKind.ONCOMING) != (left.kind is LaneKind.ONCOMING)
    if left.right - right.left > _TOUCHING and opposed:
        return _OVER_MEDIAN
    solid = Marking.SOLID in (right.left_marking, left.right_marking)
    return _OVER_SOLID_LINE if solid or opposed else _OVER_BROKEN_LINE
