"""The four grids of Annex 3, with the values and the order of the JRC's reference tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.evaluation.reference import data_sheets
from alks_stack.evaluation.reference.braking_deadline import BrakingDeadline, braking_deadlines
from alks_stack.evaluation.reference.models import MODELS, outcome
from alks_stack.evaluation.reference.traffic import Flags, Floats, Outcome, Traffic


@dataclass(frozen=True)
class Grid:
    """The data sheets of one scenario. The last two parameters are the axes of each sheet."""

    scenario: str
    traffic: Callable[..., Traffic]
    names: tuple[str, ...]
    sheets: tuple[tuple[float, ...], ...]
    across: tuple[float, ...]
    up: tuple[float, ...]
    up_fastest: bool = True

    def __len__(self) -> int:
        return len(self.sheets) * len(self.across) * len(self.up)

    def __getitem__(self, index: int) -> dict[str, str]:
        values = zip(self.names, self.values[index], strict=True)
        return {name: f"{v:.1f}" if name == "vy_mps" else f"{v:g}" for name, v in values}

    def allows(self, _parameters: Mapping[str, str]) -> bool:
        return True

    @cached_property
    def values(self) -> Floats:
        """A row per case, and a column per parameter."""
        if self.up_fastest:
            spanned = list(product(self.across, self.up))
        else:
            spanned = [(x, y) for y, x in product(self.up, self.across)]
        return np.array([(*sheet, *point) for sheet in self.sheets for point in spanned], float)

    @cached_property
    def references(self) -> dict[int, Outcome]:
        """How each reference driver of the regulation's text fares, by its number."""
        return {model: outcome(model, self.traffic(*self.values.T)) for model in MODELS}

    def comparable(self, number: int) -> bool:
        return self.lead_crashes is None or not self.lead_crashes[number]

    def braking_deadlines(
        self, numbers: list[int], vehicle: VehicleConfig
    ) -> dict[int, BrakingDeadline]:
        """The braking deadlines that explain a collision in each of these cases."""
        found = braking_deadlines(self.traffic(*self.values[numbers].T), vehicle) if numbers else []
        return dict(zip(numbers, found, strict=True))

    @cached_property
    def lead_crashes(self) -> Flags | None:
        """Flags the cut-out cases in which the lead itself hits the obstacle."""
        if self.traffic is not data_sheets.cut_out:
            return None
        return np.isfinite(data_sheets.lead_crash_time(*self.values.T))


def _steps(first: float, last: float, step: float) -> tuple[float, ...]:
    return tuple(round(first + n * step, 2) for n in range(round((last - first) / step) + 1))


def _cut_in(egos: tuple[float, ...], others: tuple[float, ...], gaps: tuple[float, ...]) -> Grid:
    pairs = tuple((ego, other) for ego, other in product(egos, others) if other < ego)
    names = ("ego_kph", "other_kph", "dx0_m", "vy_mps")
    return Grid("annex3-cut-in", data_sheets.cut_in, names, pairs, gaps, _steps(0, 1.7, 0.1))


GRIDS = {
    "cut-in-low": _cut_in(_steps(20, 60, 10), _steps(10, 50, 10), _steps(1, 59, 1)),
    "cut-in-high": _cut_in(_steps(70, 130, 20), _steps(10, 100, 30), _steps(1, 119, 2)),
    "cut-out": Grid(
        "annex3-cut-out",
        data_sheets.cut_out,
        ("ego_kph", "dx0_f_m", "vy_mps"),
        tuple((speed,) for speed in _steps(10, 130, 10)),
        _steps(2, 147, 5),
        _steps(0.1, 2.9, 0.2),
    ),
    "deceleration": Grid(
        "annex3-deceleration",
        data_sheets.deceleration,
        ("ego_kph", "lead_decel_g"),
        ((),),
        _steps(12, 128, 2),
        _steps(0.05, 0.95, 0.05),
        up_fastest=False,
    ),
}
