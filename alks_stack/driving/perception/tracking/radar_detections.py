"""What a radar's reflecting spot, which may lie anywhere on an object, tells a target."""

from math import isfinite, log

from alks_stack.core.geometry.plane import clamp
from alks_stack.core.types.objects import Detection
from alks_stack.driving.perception.tracking.target import (
    BOX_HELD,
    FULL_PROOF,
    GATE_FLOOR,
    TENTATIVE_COST,
    Target,
)

_SIZE = 1.0  # m, of an object that only a radar has seen
_GATE = 9.0  # squared standard deviations
_SPEED_PLAY = 2.5  # m/s; a spot that differs by more is on something else
_NO_INFORMATION = 100.0  # m
_ABREAST = 5.0  # m along, within which a spot is on the side and not on the nearer end
_WIDTH_WEIGHT = 0.2


def first_box(spot: Detection, ego_x: float) -> Detection:
    x = spot.x + _outward(spot, ego_x) * _SIZE / 2
    return spot._replace(x=x, heading=0.0, length=_SIZE, width=max(spot.width, _SIZE))


def cost(target: Target, spot: Detection, late: float) -> float | None:
    """As `Target.cost`, but from the box's outline, and the speeds must agree."""
    along, across = target.along, target.across
    reach_x, reach_y = target.reach()
    spread_x = along.pp + spot.sigma_x**2 + GATE_FLOOR
    spread_y = across.pp + spot.sigma_y**2 + GATE_FLOOR
    dx, dy = abs(spot.x - along.position_after(-late)), abs(spot.y - across.position_after(-late))
    distance = max(dx - reach_x, 0.0) ** 2 / spread_x + max(dy - reach_y, 0.0) ** 2 / spread_y
    speed = abs(spot.vx - along.v + late * along.a) if isfinite(spot.vx) else 0.0
    if distance > _GATE or speed > _SPEED_PLAY + 3 * (along.vv + spot.sigma_vx**2) ** 0.5:
        return None
    doubt = log(spread_x * spread_y) + (0.0 if target.confirmed else TENTATIVE_COST)
    return distance + dy + speed + doubt


def correct(target: Target, spot: Detection, ego_x: float, stamp: float, late: float) -> None:
    """While a list or a lidar has the object, the radar adds only its velocity."""
    x, y = target.place(late)
    sigma_x = sigma_y = _NO_INFORMATION
    if stamp - max(target.listed, target.outlined) > BOX_HELD:
        reach_x, reach_y = target.reach()
        sigma_x, sigma_y = spot.sigma_x, spot.sigma_y
        x = _nearest(x, spot.x + _outward(spot, ego_x) * reach_x, reach_x - _SIZE / 2)
        y = _nearest(y, spot.y, reach_y - max(spot.width, _SIZE) / 2)
        target.width += _WIDTH_WEIGHT * max(spot.width - target.width, 0.0)
        target.height = target.height or spot.height
        target.whole = False
    target.along.correct(x, sigma_x, spot.vx, spot.sigma_vx, late)
    target.across.correct(y, sigma_y, spot.vy, spot.sigma_vy, late)
    if isfinite(spot.vx):
        target.proof[0] = FULL_PROOF
    target.hit(stamp)


def _outward(spot: Detection, ego_x: float) -> float:
    return clamp((spot.x - ego_x) / _ABREAST, -1.0, 1.0)


def _nearest(expected: float, measured: float, play: float) -> float:
    play = max(play, 0.0) / 2
    return clamp(expected, measured - play, measured + play)
