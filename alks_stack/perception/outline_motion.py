"""Tells an object's motion from the changes in what a lidar sees of it.

A target remembers where each edge was on it. Only an edge that is real then and now measures
motion; whatever else changes in the outline reshapes the box and leaves the velocity alone.
"""

from math import cos, hypot, nan, sin
from typing import NamedTuple

from alks_stack.core.types.objects import Detection, Kind
from alks_stack.perception import outline as o
from alks_stack.perception.axis_filter import AxisFilter
from alks_stack.perception.outline import CUT, FACE
from alks_stack.perception.target import BOX_HELD, Target

Row = list[float]  # one of `Outlines`

_SIGMA_FACE = 0.04  # m, of a surface that the beams meet
_SIGMA_FACE_GROWTH = 0.0005  # per m of range; other beams meet it, at other heights
_SIGMA_END = 0.05  # m, of an end that lies somewhere between two beams
_SIGMA_END_GROWTH = 0.002
_SIGMA_CUT = 0.6  # m
_JUMP = 0.25  # m beyond the expected error; one edge that leaps so far has changed its shape
_SIGMA_SIDEWAYS = 4.0  # m/s, of a new object
_SIGMA_STRUCTURE = 0.05  # m/s
_LEAPT = 8  # in a view, after the edges and their qualities: whether each axis has just leapt

_FORGETTING = 0.15  # share of a hidden part that each cloud takes away
_SAME_HEADING = 0.3  # rad
_VEHICLE_LENGTH = 4.0  # m, of one that shows only its end
_VEHICLE_WIDTH, _VEHICLE_HEIGHT, _VEHICLE_SPEED = 1.35, 0.9, 2.0  # m, m, m/s; at least


class Look(NamedTuple):
    """One cloud: who saw it, from where in the tracker's axes, and when."""

    lidar: str
    x: float
    y: float
    stamp: float
    late: float


def first_box(row: Row) -> Detection:
    x, y, heading, length, width, height = row[:6]
    sigma = _SIGMA_END + _SIGMA_END_GROWTH * row[o.RANGE]
    box = Detection(x, y, heading, length, width, height, nan, 0.0, sigma_vy=_SIGMA_SIDEWAYS)
    return box._replace(sigma_x=sigma, sigma_y=sigma)


def begin(target: Target, row: Row, look: Look) -> None:
    """Notes the edges of a target that this lidar sees for the first time."""
    x, y = target.along.position_after(-look.late), target.across.position_after(-look.late)
    rear, front, right, left, *qualities = row[o.REAR : o.STRUCTURE]
    target.views[look.lidar] = [rear - x, front - x, right - y, left - y, *qualities, 0.0, 0.0]
    target.outlined = look.stamp


def correct(target: Target, row: Row, look: Look) -> None:
    view = target.views.get(look.lidar)
    dx, dy = row[o.X] - look.x, row[o.Y] - look.y
    if view is None or row[o.STRUCTURE]:
        if row[o.STRUCTURE] and not target.whole:
            target.along = AxisFilter(row[o.X], _SIGMA_END, 0.0, _SIGMA_STRUCTURE)
            target.across = AxisFilter(row[o.Y], _SIGMA_END, 0.0, _SIGMA_STRUCTURE)
        begin(target, row, look)
    else:
        _follow_edges(target.along, view, row, 0, dx if abs(dx) > abs(dy) else 0.0, look.late)
        _follow_edges(target.across, view, row, 2, dy if abs(dy) >= abs(dx) else 0.0, look.late)
    if look.stamp - target.listed > BOX_HELD:
        _reshape(target, row, look)
    target.outlined = look.stamp
    target.hit(look.stamp)


def _follow_edges(
    axis: AxisFilter, view: list[float], row: Row, low: int, outward: float, late: float
) -> None:
    """`outward` has the sign of the line of sight on the axis that runs with it, and else is 0."""
    high, centre = low + 1, axis.position_after(-late)
    edges = row[o.REAR + low] - centre, row[o.REAR + high] - centre
    shifts = edges[0] - view[low], edges[1] - view[high]
    now = row[o.REAR + o.QUALITY + low], row[o.REAR + o.QUALITY + high]
    both = min(now[0], view[low + o.QUALITY]), min(now[1], view[high + o.QUALITY])
    shift, sigma = _evidence(shifts, both, outward, row[o.RANGE])
    leap = abs(shift) > _JUMP + 3 * (axis.pp + sigma * sigma) ** 0.5
    # Twice running, it is the velocity that is wrong.
    leapt = view[_LEAPT + low // 2] = leap and not view[_LEAPT + low // 2]
    if leapt:
        shift = 0.0
    else:
        axis.correct(centre + shift, sigma, nan, nan, late)
    for side in (0, 1):
        if now[side] != CUT or view[low + side + o.QUALITY] == CUT:
            view[low + side], view[low + side + o.QUALITY] = edges[side] - shift, now[side]


def _evidence(
    shifts: tuple[float, float], quality: tuple[float, float], outward: float, distance: float
) -> tuple[float, float]:
    """How far the object is from where it was expected, and the standard deviation of that."""
    low, high = shifts
    near = outward < 0 if outward else quality[1] == FACE
    if quality[near] == FACE or (outward and quality[near] != CUT):
        return shifts[near], _SIGMA_FACE + _SIGMA_FACE_GROWTH * distance
    sigma = _SIGMA_END + _SIGMA_END_GROWTH * distance
    least = 0.0 if low * high < 0 else low if abs(low) < abs(high) else high
    if outward or quality[0] == quality[1] == CUT:
        return least, _SIGMA_CUT
    if CUT in quality:
        return shifts[quality[0] == CUT], 2 * sigma
    if abs(low - high) < 2 * sigma:
        return (low + high) / 2, sigma
    return least, 2 * sigma


def _reshape(target: Target, row: Row, look: Look) -> None:
    """The faces in view are where they were seen; behind them the box keeps its size a while."""
    x, y, heading, length, width, height = row[:6]
    vx, vy = abs(target.along.v), abs(target.across.v)
    sure = target.along.vv < 1.0
    if not row[o.STRUCTURE] and abs(heading - target.heading) < _SAME_HEADING:
        hidden_length, hidden_width = target.length - length, target.width - width
        driving = sure and vx > _VEHICLE_SPEED and vx > 2 * vy
        if driving and width > _VEHICLE_WIDTH and height > _VEHICLE_HEIGHT:
            hidden_length = max(hidden_length, (_VEHICLE_LENGTH - length) / (1 - _FORGETTING))
        along = _hidden(hidden_length, row, o.REAR, look.x)
        across = _hidden(hidden_width, row, o.RIGHT, look.y)
        c, s = cos(heading) / 2, sin(heading) / 2
        x, y = x + c * along - s * across, y + s * along + c * across
        length, width = length + abs(along), width + abs(across)
        height = max(height, target.height + _FORGETTING * (height - target.height))
    target.heading, target.length, target.width, target.height = heading, length, width, height
    target.whole = False
    target.recentre(x, y, look.late)
    if not target.classed:
        speed = hypot(vx, vy) if sure else 0.0
        if speed > 1.0 and vy > vx:
            length, width = width, length
        kind = o.size_class(length, width, height, speed)
        target.kind = Kind.UNKNOWN if row[o.STRUCTURE] else kind


def _hidden(size: float, row: Row, low: int, sensor: float) -> float:
    """How far the object is taken to go on beyond its high edge; negative beyond the low one."""
    if size <= 0:
        return 0.0
    cut_low, cut_high = row[low + o.QUALITY] == CUT, row[low + 1 + o.QUALITY] == CUT
    side = cut_high - cut_low or (row[low] > sensor) - (row[low + 1] < sensor)
    return side * size * (1 - _FORGETTING)
