"""A sweep in a few numbers."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from alks_stack.evaluation.reference.braking_deadline import BrakingDeadline
from alks_stack.evaluation.sweeps.grids import Grid
from alks_stack.evaluation.sweeps.measure import ERROR, Row
from alks_stack.evaluation.sweeps.plan import Plan

MAX_LISTED = 100  # cases of each kind; cases.csv has them all


class ListedCase(NamedTuple):
    """A case worth a look, and the command that runs it alone."""

    number: int
    row: Row
    command: str


@dataclass
class Comparison:
    """Our collisions and the reference drivers'. A cut-out counts only if the lead gets clear."""

    cases: int = 0
    ours: int = 0
    models: Counter[int] = field(default_factory=Counter)
    preventable: int = 0  # ours, where a reference driver has none
    mandatory: int = 0  # ours, where R157 5.2.5.2 forbids one
    needless_braking: float | None = None  # m/s², the most while the other holds its lane

    def add(self, grid: Grid, number: int, row: Row) -> None:
        if not grid.comparable(number):
            return
        crashed = {model: bool(o.crashed[number]) for model, o in grid.references.items()}
        self.cases += 1
        self.ours += row.collision
        self.models.update(model for model in crashed if crashed[model])
        self.preventable += row.collision and not all(crashed.values())
        self.mandatory += row.collision and row.mandatory
        if grid[number].get("vy_mps") == "0.0":
            braking = row.hardest_braking_mps2 or 0.0
            self.needless_braking = max(self.needless_braking or 0.0, braking)


@dataclass
class SweepSummary:
    """What `sweep` found."""

    name: str
    excluded: int  # cases passed over because they break the scenario's constraints
    verdicts: Counter[str] = field(default_factory=Counter)  # pass, fail, invalid, error
    collisions: int = 0
    emergencies: int = 0
    simulated_s: float = 0.0
    failed_clauses: Counter[str] = field(default_factory=Counter)
    comparison: Comparison | None = None  # for a grid
    failures: list[ListedCase] = field(default_factory=list)  # the first of each kind
    invalid: list[ListedCase] = field(default_factory=list)
    collided: list[ListedCase] = field(
        default_factory=list
    )  # except where a cut-out's lead crashes
    moments: dict[int, BrakingDeadline] = field(default_factory=dict)  # of all a grid's collisions

    @property
    def verdict(self) -> str:
        """Some invalid cases are usual in a variation file, but at least one case must pass."""
        if self.verdicts["fail"]:
            return "fail"
        return "pass" if self.verdicts["pass"] and not self.verdicts[ERROR] else "invalid"


def summarize(plan: Plan, rows: Iterable[tuple[int, Row]]) -> SweepSummary:
    summary = SweepSummary(plan.name, plan.excluded, comparison=Comparison() if plan.grid else None)
    collided = []
    for number, row in rows:
        summary.verdicts[row.verdict] += 1
        summary.collisions += row.collision
        summary.emergencies += row.emergency
        summary.simulated_s += row.simulated_s
        summary.failed_clauses.update(filter(None, row.failed.split("; ")))
        if plan.grid and summary.comparison and row.verdict in ("pass", "fail"):
            summary.comparison.add(plan.grid, number, row)
        listed = summary.invalid if row.verdict == "invalid" else summary.failures
        if row.verdict != "pass" and len(listed) < MAX_LISTED:
            listed.append(ListedCase(number, row, plan.command(number)))
        if row.collision and plan.grid:
            collided.append(number)
        comparable = not plan.grid or plan.grid.comparable(number)
        if row.collision and comparable and len(summary.collided) < MAX_LISTED:
            summary.collided.append(ListedCase(number, row, plan.command(number)))
    if plan.grid:
        summary.moments = plan.grid.braking_deadlines(collided, plan.configs[0].vehicle)
    return summary
