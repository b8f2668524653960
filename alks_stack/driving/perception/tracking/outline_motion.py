"""Tells an object's motion from the changes in what a lidar sees of it.

A target remembers where each edge was on it. Only an edge that is real then and now measures
motion; whatever else changes in the outline reshapes the box and leaves the velocity alone.

The edges of a hedge wander too. So each axis collects proof, from edges that move together and
as predicted, and until it has enough the object is reported as standing on that axis.
"""

from math import nan, sqrt

from alks_stack.core.geometry.plane import clamp
from alks_stack.core.types.objects import Detection
from alks_stack.driving.perception.tracking import outline as o
from alks_stack.driving.perception.tracking.axis_filter import AxisFilter
from alks_stack.driving.perception.tracking.outline import CUT, FACE, QUALITY, REAR, LidarView, Row
from alks_stack.driving.perception.tracking.outline_shape import DRIVING, reshape
from alks_stack.driving.perception.tracking.target import BOX_HELD, FULL_PROOF, HITS, PROVEN, Target

_SIGMA_FACE = 0.04  # m, of a surface that the beams meet
_SIGMA_FACE_GROWTH = 0.0005  # per m of range; other beams meet it, at other heights
_SIGMA_END = 0.05  # m, of an end that lies somewhere between two beams
_SIGMA_END_GROWTH = 0.002
_SIGMA_CUT = 0.6  # m
_JUMP = 0.25  # m beyond the expected error; one edge that leaps so far has changed its shape
_SIGMA_SIDEWAYS = 4.0  # m/s, of a new object
_SIGMA_LOST = 15.0, _SIGMA_SIDEWAYS  # m/s, along and across
_RIGID = 0.25  # m by which two edges may differ and still have moved as one
_QUALITIES = REAR + QUALITY

# A view holds the four edges and their qualities, and then for each axis: the last cloud's leap,
# its shift and its velocity, and the variance of the shifts as a share of the assumed one.
_LEAP, _SHIFT, _VELOCITY, _NOISE = 8, 10, 12, 14
_NO_HISTORY = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0)
_NOISE_WEIGHT, _LEAST_NOISE, _MOST_NOISE = 0.1, 0.15, 6.0
_RAGGED = 2.0  # the share from which an edge is too rough to prove much

_RESTING = 3  # what rests is measured in one cloud of this many, which saves much time in town
_OFF_COURSE, _STILL = 5.0, 0.5  # m, m/s
_FAR_VEHICLE_WIDTH = 0.9  # m, as a few beams draw it


def first_box(row: Row) -> Detection:
    x, y, heading, length, width, height = row[o.BOX]
    sigma = _SIGMA_END + _SIGMA_END_GROWTH * row[o.RANGE]
    box = Detection(x, y, heading, length, width, height, nan, 0.0, sigma_vy=_SIGMA_SIDEWAYS)
    return box._replace(sigma_x=sigma, sigma_y=sigma)


def start(target: Target, row: Row, look: LidarView) -> None:
    """For a target that this outline has given birth to."""
    target.proof = [0.0, 0.0]
    _note_edges(target, row, look)


def correct(target: Target, row: Row, look: LidarView) -> None:
    if target.hits % _RESTING and _rests(target, row, look):
        target.outlined = look.stamp
        target.hit(look.stamp)
        return
    view, proof = target.views.get(look.lidar), target.proof
    unlisted = look.stamp - target.listed > BOX_HELD
    if view is None or row[o.STRUCTURE]:
        _note_edges(target, row, look)
        if row[o.STRUCTURE] and unlisted:
            proof[0], proof[1] = max(proof[0] - PROVEN, 0.0), max(proof[1] - PROVEN, 0.0)
    else:
        dx, dy = row[o.X] - look.x, row[o.Y] - look.y
        ahead = abs(dx) > abs(dy)
        along = _follow(target.along, view, row, 0, dx if ahead else 0.0, look.late)
        across = _follow(target.across, view, row, 2, 0.0 if ahead else dy, look.late)
        # To report the traffic that goes our way as standing would be the worse error.
        if target.along.v > 2 * DRIVING and along > -FULL_PROOF:
            marked = row[_QUALITIES + (dx < 0)] != CUT
            if marked and target.width > _FAR_VEHICLE_WIDTH and along > -PROVEN:
                along = max(along, 0.5)
            elif proof[0] >= PROVEN:
                along = max(along, PROVEN - proof[0])
        proof[0] = clamp(proof[0] + along, 0.0, FULL_PROOF)
        proof[1] = clamp(proof[1] + across, 0.0, FULL_PROOF)
    if unlisted:
        reshape(target, row, look)
    target.outlined = look.stamp
    # What may be moving waits a little for the proof, and is not first shown as standing.
    unsettled = not target.confirmed and (
        (proof[0] < PROVEN and abs(target.along.v) > DRIVING)
        or (proof[1] < PROVEN and abs(target.across.v) > DRIVING)
    )
    target.hit(look.stamp, 2 * HITS if unsettled else HITS)


def _rests(target: Target, row: Row, look: LidarView) -> bool:
    """Whether it stands well off our course, and just where it stood."""
    along, across = target.along, target.across
    return (
        target.confirmed
        and abs(across.p - look.y) > _OFF_COURSE
        and abs(along.p - row[o.X]) + abs(across.p - row[o.Y]) < _RIGID
        and abs(along.v) + abs(across.v) < _STILL
    )


def _note_edges(target: Target, row: Row, look: LidarView) -> None:
    x, y = target.place(look.late)
    rear, front, right, left, *qualities = row[REAR : o.STRUCTURE]
    target.views[look.lidar] = [rear - x, front - x, right - y, left - y, *qualities, *_NO_HISTORY]
    target.outlined = look.stamp


def _follow(
    axis: AxisFilter, view: list[float], row: Row, low: int, outward: float, late: float
) -> float:
    """Corrects one axis, and gives what that adds to the proof of its motion.

    `outward` has the sign of the line of sight on the axis that runs with it, and else is 0.
    """
    high, centre = low + 1, axis.position_after(-late) if late else axis.p
    edge_low, edge_high = row[REAR + low] - centre, row[REAR + high] - centre
    now_low, now_high = row[_QUALITIES + low], row[_QUALITIES + high]
    was_low, was_high = view[QUALITY + low], view[QUALITY + high]
    shift, sigma, worth = _evidence(
        (edge_low - view[low], edge_high - view[high]),
        (now_low if now_low < was_low else was_low, now_high if now_high < was_high else was_high),
        outward,
        row[o.RANGE],
    )
    if now_low == was_high == CUT != now_high or now_high == was_low == CUT != now_low:
        shift = shift if outward else 0.0  # the other half of it, in the other part of a turn
    if sigma == _SIGMA_CUT and abs(axis.v) < _STILL:  # What stood is not moved by cut edges.
        shift, worth = 0.0, -PROVEN
    n = low // 2
    spread, last_leap = (axis.pp + sigma * sigma) ** 0.5, view[_LEAP + n]
    leap = view[_LEAP + n] = shift if abs(shift) > _JUMP + 3 * spread else 0.0
    if leap:
        shift, worth = 0.0, -PROVEN
        view[_NOISE + n] += _NOISE_WEIGHT * (_MOST_NOISE - view[_NOISE + n])
        if leap * last_leap > 0:  # Twice the same way: it is the velocity that is wrong.
            axis.a = axis.pv = axis.pa = axis.va = 0.0
            axis.pp, axis.vv, worth = sigma * sigma, _SIGMA_LOST[n] ** 2, -FULL_PROOF
    else:
        if axis.vv > _SIGMA_SIDEWAYS**2 / 2:  # Any two places fit some velocity.
            worth = min(worth, 0.0)
        elif abs(shift) > 2 * spread:
            worth -= 1.0 if abs(axis.v) > DRIVING else 1.5
        axis.correct(centre + shift, sigma * _roughness(view, n, shift / sigma), nan, nan, late)
        if view[_NOISE + n] > _RAGGED:
            worth -= 0.5
        axis.end_braking(view[_VELOCITY + n])
        view[_VELOCITY + n] = axis.v
    if now_low != CUT or was_low == CUT:
        view[low], view[QUALITY + low] = edge_low - shift, now_low
    if now_high != CUT or was_high == CUT:
        view[high], view[QUALITY + high] = edge_high - shift, now_high
    return worth


def _roughness(view: list[float], n: int, shift: float) -> float:
    """A lorry's doors are a better mark than a bush. Changes of the shift tell which this is."""
    change, view[_SHIFT + n] = shift - view[_SHIFT + n], shift
    sample = change * change / 2
    noise = view[_NOISE + n]
    noise += _NOISE_WEIGHT * ((sample if sample < _MOST_NOISE else _MOST_NOISE) - noise)
    view[_NOISE + n] = noise
    return sqrt(noise if noise > _LEAST_NOISE else _LEAST_NOISE)


def _evidence(
    shifts: tuple[float, float], quality: tuple[float, float], outward: float, distance: float
) -> tuple[float, float, float]:
    """How far the object is from where it was expected, its standard deviation, and its worth."""
    low, high = shifts
    near = outward < 0 if outward else quality[1] == FACE
    rigid = abs(low - high) < _RIGID
    if quality[near] == FACE or (outward and quality[near] != CUT):
        worth = 1.0 if rigid or quality[near] == FACE else 0.0
        return shifts[near], _SIGMA_FACE + _SIGMA_FACE_GROWTH * distance, worth
    sigma = _SIGMA_END + _SIGMA_END_GROWTH * distance
    least = 0.0 if low * high < 0 else low if abs(low) < abs(high) else high
    if outward or quality[0] == quality[1] == CUT:
        return least, _SIGMA_CUT, -0.25
    if CUT in quality:
        return shifts[quality[0] == CUT], 2 * sigma, 0.5 if rigid else 0.0
    if rigid or abs(low - high) < 2 * sigma:
        return (low + high) / 2, sigma + abs(low - high) / 4, 1.0
    return least, 2 * sigma, -1.0
