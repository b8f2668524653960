"""The corridor in which the road may lie. An oversized frame keeps what is inside it first."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_HALF_WIDTH = 5.5  # m: our lane and one on each side
_WIDENING = 0.1  # m per m of distance, for bends


def in_corridor(
    distance: NDArray[np.floating[Any]], offset: NDArray[np.floating[Any]]
) -> NDArray[np.bool_]:
    """`distance` is along our path and `offset` across it, both without a sign."""
    return offset < _HALF_WIDTH + _WIDENING * distance
