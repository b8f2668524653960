"""Pairs detections with tracks."""

from collections.abc import Iterable, Sequence
from operator import itemgetter

import numpy as np
from scipy.optimize import linear_sum_assignment

_FORBIDDEN = 1e9


def assign(candidates: Sequence[tuple[int, int, float]]) -> list[tuple[int, int]]:
    """Chooses the most pairs at the least total cost, from (row, column, cost) candidates."""
    rows = sorted({row for row, _, _ in candidates})
    columns = sorted({column for _, column, _ in candidates})
    if len(rows) == len(columns) == len(candidates):
        return [(row, column) for row, column, _ in candidates]
    costs = np.full((rows[-1] + 1, columns[-1] + 1), _FORBIDDEN)
    for row, column, cost in candidates:
        costs[row, column] = cost
    pairs = zip(*linear_sum_assignment(costs), strict=True)
    return [(int(row), int(column)) for row, column in pairs if costs[row, column] < _FORBIDDEN]


def assign_greedy(candidates: Iterable[tuple[int, int, float]]) -> list[tuple[int, int]]:
    """Pairs rows and columns greedily, the cheapest first.

    This suits clutter, where making the most pairs would shift a row of posts by one.
    """
    pairs: dict[int, int] = {}
    taken = set()
    for row, column, _ in sorted(candidates, key=itemgetter(2)):
        if row not in pairs and column not in taken:
            pairs[row] = column
            taken.add(column)
    return list(pairs.items())
