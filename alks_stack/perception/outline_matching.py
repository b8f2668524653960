"""Pairs a lidar's outlines with the targets."""

from collections.abc import Sequence
from math import inf

import numpy as np

from alks_stack.core.geometry import half_extents, rotate
from alks_stack.perception import outline as o
from alks_stack.perception.assignment import cheapest_first
from alks_stack.perception.outline_motion import Look, Row, correct
from alks_stack.perception.target import BOX_HELD, Target

_SIGMAS = 3.0
_PLAY = 0.6  # m by which an outline may miss a target that is exactly known
_RADAR_PLAY = 1.5  # m
_TENTATIVE_COST = 1.0  # m
_INSIDE = 0.3  # m by which a fragment may stick out of its object's box
_INSIDE_LISTED = 0.8  # m; what sticks out of a list's box by more needs a track of its own


def correct_all(targets: Sequence[Target], outlines: o.Outlines, look: Look) -> list[Row]:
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
        if pairs.get(n, column) != column and whole.confirmed:
            part = owners.get(column)
            junior = part is None or (part.id > whole.id and not part.whole)
            if junior and _covers(whole, rows[column], look.late, _INSIDE):
                owners[column] = whole
                if part:
                    part.seen = -inf
    return [row for column, row in enumerate(rows) if column not in owners]


def _expected(target: Target, look: Look) -> tuple[float, ...]:
    """The edges as this lidar last saw them, the box's own, the play on each axis, and more."""
    along, across = target.along, target.across
    x, y = target.place(look.late)
    dx, dy = target.reach()
    view = target.views.get(look.lidar) or (-dx, dx, -dy, dy)
    play = _PLAY if target.views or target.whole else _RADAR_PLAY
    return (
        *(x + view[0], x + view[1], y + view[2], y + view[3], x - dx, x + dx, y - dy, y + dy),
        play + _SIGMAS * along.pp**0.5,
        play + _SIGMAS * across.pp**0.5,
        target.height,
        0.0 if target.confirmed else _TENTATIVE_COST,
    )


def _candidates(
    targets: Sequence[Target], outlines: o.Outlines, look: Look
) -> list[tuple[int, int, float]]:
    """On each axis the two must overlap, or have one edge in the same place."""
    expected = np.array([_expected(target, look) for target in targets])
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
    cost = 2 * least.sum(axis=1) + apart.sum(axis=1) / 2 + own[:, 11]
    cost += np.abs(outlines[column, o.HEIGHT] - own[:, 10]) / 2
    return list(zip(n[fits].tolist(), column[fits].tolist(), cost[fits].tolist(), strict=True))


def _covers(target: Target, row: Row, late: float, margin: float) -> bool:
    x, y = target.place(late)
    along, across = rotate(row[o.X] - x, row[o.Y] - y, -target.heading)
    reach = half_extents(row[o.LENGTH], row[o.WIDTH], row[o.HEADING] - target.heading)
    return (
        abs(along) + reach[0] < target.length / 2 + margin
        and abs(across) + reach[1] < target.width / 2 + margin
    )
