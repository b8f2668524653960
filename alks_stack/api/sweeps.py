"""Many cases of one scenario."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from alks_stack.api.arguments import Auto, File, as_tuple, result_folder
from alks_stack.api.results import Totals
from alks_stack.evaluation.sweeps import SweepRequest, SweepSummary, own_folder
from alks_stack.evaluation.sweeps import sweep as sweep_into


class SweepCase(NamedTuple):
    """A case that did not pass."""

    number: int
    verdict: str  # fail, invalid or error
    clauses: str  # those that failed
    note: str
    command: str  # runs this case alone


class ReferenceComparison(NamedTuple):
    """Collisions over the cases that the reference drivers of Annex 3 can be compared on."""

    cases: int
    ours: int
    model_1: int
    model_2: int


@dataclass(frozen=True, kw_only=True)
class SweepTotals(Totals):
    """The result of a sweep."""

    name: str
    verdicts: Counter[str] = field(hash=False)  # of pass, fail, invalid and error
    excluded: int  # cases that break the scenario's constraints, and were not run
    failed_cases: tuple[SweepCase, ...]  # the first few
    invalid_cases: tuple[SweepCase, ...]  # likewise
    comparison: ReferenceComparison | None  # for a grid


def sweep(
    what: File,
    *,
    out: File | Auto,
    sample: int | None = None,
    seed: int = 0,
    profile: str | None = None,
    config: Iterable[File] = (),
    sensors: str | None = None,
    world: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> SweepTotals:
    """Runs a grid of Annex 3 or a variation file, or resumes it."""
    request = SweepRequest(what, sample, seed, profile, as_tuple(config), sensors, world)
    folder = result_folder(out) or own_folder(request)
    progress = progress or (lambda _done, _total: None)
    summary = sweep_into(request, folder, jobs=jobs, scheduler=scheduler, progress=progress)
    return _totals(summary, folder / "report.html")


def _totals(summary: SweepSummary, report: Path) -> SweepTotals:
    counts, compared = summary.verdicts, summary.comparison
    failed, invalid = (
        tuple(
            SweepCase(c.number, c.row.verdict, c.row.failed, c.row.note, c.command) for c in cases
        )
        for cases in (summary.failures, summary.invalid)
    )
    comparison = None
    if compared and compared.cases:
        models = compared.models
        comparison = ReferenceComparison(compared.cases, compared.ours, models[1], models[2])
    return SweepTotals(
        summary.verdict,
        counts["pass"],
        counts["fail"],
        counts["invalid"] + counts["error"],
        report,
        summary.collisions,
        name=summary.name,
        verdicts=counts,
        excluded=summary.excluded,
        failed_cases=failed,
        invalid_cases=invalid,
        comparison=comparison,
    )
