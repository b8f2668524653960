"""Variation files: the parameter sets with which to play one scenario."""

from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from math import prod
from pathlib import Path
from random import Random
from statistics import NormalDist
from typing import NamedTuple

from alks_stack.core.errors import suggestion
from alks_stack.core.parsing.xml_reader import Reader
from alks_stack.simulation.openscenario.documents import (
    IGNORED_NAMES,
    assigned_name,
    named_file,
    open_document,
)
from alks_stack.simulation.openscenario.loading import open_scenario
from alks_stack.simulation.openscenario.parameters import (
    Declaration,
    bind,
    first_violation,
    format_value,
    read_declarations,
)

MAX_CASES = 10**12


class _Axis(NamedTuple):
    size: int
    at: Callable[[int], Mapping[str, str]]


class Variations:
    """Every combination, the last distribution varying fastest. Cases are made on demand."""

    def __init__(
        self,
        scenario: Path,
        names: tuple[str, ...],
        axes: list[_Axis],
        declarations: list[Declaration],
    ) -> None:
        self.scenario = scenario
        self.names = names  # of the parameters that vary
        self._axes, self._declarations = axes, declarations
        self._size = prod(axis.size for axis in axes)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: int) -> dict[str, str]:
        index, stride = range(self._size)[index], self._size
        case: dict[str, str] = {}
        for axis in self._axes:
            stride //= axis.size
            case.update(axis.at(index // stride % axis.size))
        return case

    def __iter__(self) -> Iterator[dict[str, str]]:
        return map(self.__getitem__, range(self._size))

    def allows(self, parameters: Mapping[str, str]) -> bool:
        """Whether a case is within the scenario's constraints. The scenario is not loaded."""
        return first_violation(self._declarations, bind(self._declarations, parameters)) is None


class _Names:
    """The parameters that a file varies, checked against the scenario's."""

    def __init__(self, declarations: list[Declaration]) -> None:
        self._declared = [declaration.name for declaration in declarations]
        self.owners: dict[str, Reader] = {}

    def claim(self, name: str, node: Reader, distribution: Reader) -> str:
        if name not in self._declared:
            hint = suggestion(name, self._declared)
            raise node.error(f"the scenario declares no parameter '{name}'{hint}")
        if self.owners.setdefault(name, distribution) is not distribution:
            raise node.error(f"parameter '{name}' has two distributions.")
        return name


def load_variations(path: Path) -> Variations:
    root = open_document(Path(path))
    if root.optional("Storyboard"):
        raise root.error("this is a scenario, not a variation file; run it with `alks run`.")
    node = root.child("ParameterValueDistribution")
    scenario = named_file(node.child("ScenarioFile"))
    declarations = read_declarations(open_scenario(scenario))
    names, kind = _Names(declarations), node.child("Deterministic", "Stochastic")
    if kind.tag == "Stochastic":
        axes = [_stochastic(kind, names)]
    else:
        tags = (f"Deterministic{count}ParameterDistribution" for count in ("Single", "Multi"))
        axes = [_deterministic(member, names) for member in kind.children(*tags)]
    root.finish(IGNORED_NAMES)
    if prod(axis.size for axis in axes) > MAX_CASES:
        raise kind.error(f"more cases than the limit of {MAX_CASES:.0e}.")
    return Variations(scenario, tuple(names.owners), axes, declarations)


def _members(node: Reader, tag: str) -> list[Reader]:
    return node.children(tag) or [node.child(tag)]


def _limits(node: Reader) -> tuple[float, float]:
    low = node.number("lowerLimit")
    return low, node.number("upperLimit", low=low)


def _deterministic(node: Reader, names: _Names) -> _Axis:
    if node.tag == "DeterministicMultiParameterDistribution":
        sets = [
            {
                names.claim(assigned_name(x), x, node): x.text("value")
                for x in members.children("ParameterAssignment")
            }
            for members in _members(node.child("ValueSetDistribution"), "ParameterValueSet")
        ]
        return _Axis(len(sets), sets.__getitem__)
    name = names.claim(node.text("parameterName"), node, node)
    values = node.child("DistributionSet", "DistributionRange")
    if values.tag == "DistributionSet":
        sets = [{name: x.text("value")} for x in _members(values, "Element")]
        return _Axis(len(sets), sets.__getitem__)
    # In decimals, so that steps of 0.1 land on the upper limit and read as they were written.
    low, high = (Decimal(repr(limit)) for limit in _limits(values.child("Range")))
    step = Decimal(repr(values.number("stepWidth", low=1e-12)))
    size = int((high - low) / step + Decimal("1e-9")) + 1
    return _Axis(size, lambda i: {name: format_value(float(low + i * step))})


def _stochastic(node: Reader, names: _Names) -> _Axis:
    seed = node.number("randomSeed", 0.0)
    draws = {
        names.claim(x.text("parameterName"), x, x): _draw(x)
        for x in _members(node, "StochasticDistribution")
    }

    def case(index: int) -> dict[str, str]:
        random = Random(f"{seed}/{index}")
        return {name: draw(random) for name, draw in draws.items()}

    return _Axis(node.integer("numberOfTestRuns", low=1), case)


def _draw(parent: Reader) -> Callable[[Random], str]:
    node = parent.child(
        "UniformDistribution", "NormalDistribution", "Histogram", "ProbabilityDistributionSet"
    )
    if node.tag == "UniformDistribution":
        limits = _limits(node.child("Range"))
        return lambda random: format_value(random.uniform(*limits))
    if node.tag == "NormalDistribution":
        normal = NormalDist(node.number("expectedValue"), node.number("variance", low=1e-30) ** 0.5)
        bounds = node.optional("Range")
        low, high = map(normal.cdf, _limits(bounds)) if bounds else (0.0, 1.0)
        low, high = max(low, 1e-15), min(high, 1 - 1e-15)
        if low > high:
            raise node.error("this <Range> lies too far from the expected value.")
        return lambda random: format_value(normal.inv_cdf(random.uniform(low, high)))
    members = _members(node, "Bin" if node.tag == "Histogram" else "Element")
    weights = [member.number("weight", low=0.0) for member in members]
    if not any(weights):
        raise node.error("at least one weight must be above 0.")
    if node.tag == "Histogram":
        bins = [_limits(member.child("Range")) for member in members]
        return lambda random: format_value(random.uniform(*random.choices(bins, weights)[0]))
    values = [member.text("value") for member in members]
    return lambda random: random.choices(values, weights)[0]
