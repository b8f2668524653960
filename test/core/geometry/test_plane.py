from math import pi
from typing import NamedTuple

import pytest

from alks_stack.core.geometry.plane import clearance, overlap


class Box(NamedTuple):
    x: float
    y: float
    heading: float = 0.0
    length: float = 4.0
    width: float = 2.0


@pytest.mark.parametrize(
    ("other", "distance"),
    [(Box(5, 0), 1), (Box(7, 6), 5), (Box(0, 3.5, pi / 2), 0.5), (Box(0, 0, pi / 2, 20, 0.1), 0)],
)
def test_clearance_between_boxes(other, distance):
    assert clearance(Box(0, 0), other) == pytest.approx(distance)
    assert overlap(other, Box(0, 0)) == (distance == 0)
