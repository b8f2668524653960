"""Pairs a lidar's outlines with the targets."""

from collections.abc import Sequence
from itertools import chain
from math import inf, sqrt

import numpy as np

from alks_stack.core.geometry.plane import half_extents, rotate
from alks_stack.driving.perception.tracking import outline as o
from alks_stack.driving.perception.tracking.assignment import cheapest_first
from alks_stack.driving.perception.tracking.outline import LidarView, Row
from alks_stack.driving.perception.tracking.outline_motion import correct
from alks_stack.driving.perception.tracking.outline_shape import DRIVING
from alks_stack.driving.perception.tracking.target import BOX_HELD, FULL_PROOF, PROVEN, Target

_SIGMAS = 3.0
_PLAY = 0.6  # m by which an outline may miss a target that is exactly known
_RADAR_PLAY = 1.5  # m
_TENTATIVE_COST = 1.0
_SIZE_COST = np.array((0.4, 1.0))  # per m of length, which is seldom all in view, and of width
_INSIDE = 0.3  # m by which a fragment may stick out of its object's box
_INSIDE_LISTED = 0.8  # m; what sticks out of a list's box by more needs a track of its own
_SAME_SPEED = 1.0  # m/s
_CAR_WIDTH, _TRUCK_HEIGHT = 1.3, 2.3  # m
_LONGEST_CYCLE, _LONGEST_CAR, _LONGEST_TRUCK = 2.4, 5.5, 19.0  # m


def correct_all(targets: Sequence[Target], outlines: o.Outlines, look: LidarView) -> list[Row]:
    """Corrects the targets that were seen, and gives the outlines of new objects."""
    rows: list[Row] = outlines.tolist()
    if not (targets and rows):
        return rows
    candidates = [
        (n, column, cost)
        for n, column, cost in _candidates(targets, outlines, look)
        if look.stamp - targets[n].listed > BOX_HELD
        or _covers(targets[n], rows[column], look.late, _INSIDE_LISTED)
    ]
    pairs = dict(cheapest_first(candidates))
    owners = {column: targets[n] for n, column in pairs.items()}
    for column, target in owners.items():
        correct(target, rows[column], look)
    for n, column, _ in candidates:
        whole = targets[n]
        if n not in pairs:
            if column in owners and _same(whole, owners[column], look.late):
                _absorb(owners[column], whole)
        elif pairs[n] != column and whole.confirmed:
            part = owners.get(column)
            junior = part is None or (part.id > whole.id and not part.whole)
            if junior and _covers(whole, rows[column], look.late, _INSIDE):
                owners[column] = whole
                if part:
                    part.seen = -inf
    return _without_scraps(rows, owners, look)


def _without_scraps(rows: list[Row], owners: dict[int, Target], look: LidarView) -> list[Row]:
    """The outlines that have no owner. A scrap starts no track, and ends one that it has."""
    vehicles = [target for target in owners.values() if _drives(target)]
    new = []
    for column, row in enumerate(rows):
        owner = owners.get(column)
        if owner and (owner.whole or owner.width > _CAR_WIDTH or owner.proof[0] == FULL_PROOF):
            continue
        near = [v for v in vehicles if abs(v.across.p - row[o.Y]) < _LONGEST_TRUCK / 4]
        near = [v for v in near if v is not owner and v.seen > -inf]
        if near and any(_may_be_part(vehicle, row, look) for vehicle in near):
            if owner:
                owner.seen = -inf
        elif owner is None:
            new.append(row)
    return new


def _same(missed: Target, seen: Target, late: float) -> bool:
    """Whether a target without an outline is inside one that has, and moves with it."""
    if missed.whole or not seen.confirmed:
        return False
    (x, y), (own_x, own_y), (reach_x, reach_y) = missed.place(late), seen.place(late), seen.reach()
    apart = abs(missed.along.v - seen.along.v) + abs(missed.across.v - seen.across.v)
    return abs(x - own_x) < reach_x + _INSIDE and abs(y - own_y) < reach_y and apart < _SAME_SPEED


def _absorb(kept: Target, double: Target) -> None:
    """The elder identity lives on."""
    if double.id < kept.id and double.seen > -inf:
        kept.id, kept.born = double.id, double.born
    double.seen = -inf


def _drives(target: Target) -> bool:
    return target.proof[0] >= PROVEN and abs(target.along.v) > DRIVING and target.width > _INSIDE


def _may_be_part(vehicle: Target, row: Row, look: LidarView) -> bool:
    """Behind its nearer end, a vehicle shows in scraps: beams graze its side and its roof."""
    x, y = vehicle.place(look.late)
    if row[o.HEIGHT] > vehicle.height + 0.6:
        return False
    along, across = rotate(row[o.X] - x, row[o.Y] - y, -vehicle.heading)
    depth = (along if x > look.x else -along) + vehicle.length / 2
    truck = vehicle.height > _TRUCK_HEIGHT and row[o.WIDTH] < _CAR_WIDTH
    aside = abs(across) + row[o.WIDTH] / 2 - vehicle.width / 2
    longest = _LONGEST_CAR if vehicle.width > _CAR_WIDTH else _LONGEST_CYCLE
    return 0 < depth < (_LONGEST_TRUCK if truck else longest) and aside < _INSIDE + 0.05 * depth


def _expected(target: Target, look: LidarView) -> tuple[float, ...]:
    """The edges as this lidar last saw them, the box's own, the play on each axis, and more."""
    along, across = target.along, target.across
    x, y = target.place(look.late)
    dx, dy = target.reach()
    view = target.views.get(look.lidar) or (-dx, dx, -dy, dy)
    play = _PLAY if target.views or target.whole else _RADAR_PLAY
    return (
        x + view[0], x + view[1], y + view[2], y + view[3],
        x - dx, x + dx, y - dy, y + dy,
        play + _SIGMAS * sqrt(along.pp), play + _SIGMAS * sqrt(across.pp),
        target.height, 0.0 if target.confirmed else _TENTATIVE_COST,
    )  # fmt: skip


def _candidates(
    targets: Sequence[Target], outlines: o.Outlines, look: LidarView
) -> list[tuple[int, int, float]]:
    """On each axis the two must overlap, or have one edge in the same place."""
    values = chain.from_iterable([_expected(target, look) for target in targets])
    expected = np.fromiter(values, np.float64).reshape(len(targets), -1)
    box, play = expected[:, 4:8, None], expected[:, 8:10, None]
    rear, front, right, left = edges = outlines[:, o.REAR : o.LEFT + 1].T.copy()
    near = (right < box[:, 3] + play[:, 1]) & (left > box[:, 2] - play[:, 1])
    near &= (rear < box[:, 1] + play[:, 0]) & (front > box[:, 0] - play[:, 0])
    n, column = np.nonzero(near)
    own, seen = expected[n], edges.T[column]
    apart = np.abs(seen - own[:, :4])
    least = np.minimum(apart[:, ::2], apart[:, 1::2])
    overlap = (seen[:, ::2] < own[:, 5:8:2]) & (seen[:, 1::2] > own[:, 4:8:2])
    fits = (overlap | (least < own[:, 8:10])).all(axis=1)
    # Where the place is still uncertain, the size has to tell.
    grown = np.abs(seen[:, 1::2] - seen[:, ::2] - own[:, 1:4:2] + own[:, 0:4:2])
    cost = (2 * least / own[:, 8:10] + grown * _SIZE_COST).sum(axis=1) + own[:, 11]
    cost += np.abs(outlines[column, o.HEIGHT] - own[:, 10]) / 2
    return list(zip(n[fits].tolist(), column[fits].tolist(), cost[fits].tolist(), strict=True))


def _covers(target: Target, row: Row, late: float, margin: float) -> bool:
    if row[o.LENGTH] + row[o.WIDTH] > target.length + target.width + 4 * margin:
        return False
    x, y = target.place(late)
    along, across = rotate(row[o.X] - x, row[o.Y] - y, -target.heading)
    reach = half_extents(row[o.LENGTH], row[o.WIDTH], row[o.HEADING] - target.heading)
    return (
        abs(along) + reach[0] < target.length / 2 + margin
        and abs(across) + reach[1] < target.width / 2 + margin
    )
