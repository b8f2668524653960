"""How a speed or an offset gets from one value to another."""

from collections.abc import Callable
from math import cos, inf, pi
from typing import NamedTuple

from alks_stack.core.parsing.xml_reader import Reader


class Shape(NamedTuple):
    """A rise from 0 to 1 as its argument goes from 0 to 1."""

    at: Callable[[float], float]
    peak_slope: float
    peak_second_derivative: float


SHAPES = {
    "step": Shape(lambda _: 1.0, 0.0, 0.0),
    "linear": Shape(lambda u: u, 1.0, inf),
    "cubic": Shape(lambda u: u * u * (3 - 2 * u), 1.5, 6.0),
    "sinusoidal": Shape(lambda u: (1 - cos(pi * u)) / 2, pi / 2, pi * pi / 2),
}


class Dynamics(NamedTuple):
    """A shape with its extent: a time, a distance or the greatest rate of change."""

    shape: Shape
    dimension: str
    value: float
    limited: bool  # by the vehicle's performance

    def span(self, change: float) -> float:
        """The transition's extent: in metres if the dimension is distance, else in seconds."""
        if not self.shape.peak_slope:
            return 0.0
        if self.dimension != "rate":
            return self.value
        if abs(change) < 1e-9:
            return 0.0
        return self.shape.peak_slope * abs(change) / self.value if self.value else inf


def read_dynamics(node: Reader) -> Dynamics:
    dimension = node.word("dynamicsDimension", ("time", "distance", "rate"))
    # The target gives a rate its direction, and published variations do write rates with a sign.
    value = abs(node.number("value")) if dimension == "rate" else node.number("value", low=0.0)
    limited = node.word("followingMode", ("position", "follow"), "position") == "follow"
    return Dynamics(SHAPES[node.word("dynamicsShape", SHAPES)], dimension, value, limited)


class Transition:
    """The share of a change that has been made."""

    def __init__(self, shape: Shape, span: float) -> None:
        self._shape, self._span, self._covered = shape, span, 0.0

    @property
    def over(self) -> bool:
        return self._covered >= self._span - 1e-9

    def advance(self, by: float) -> float:
        self._covered += by
        return 1.0 if self.over else self._shape.at(self._covered / self._span)
