"""R152 6.10.1: how often each impact test is run, and how many runs may fail."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from alks_stack.core.regulations import r152
from alks_stack.evaluation.catalogue import Case
from alks_stack.evaluation.judge.verdict import Check, Clause
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.evaluation.runs.result import Result

# The vehicle files that span the regulation's tables.
VEHICLES = ("m1_running_order", "m1_maximum_mass", "n1_running_order", "n1_maximum_mass")

_RUNS = r152.PASSES_NEEDED + r152.REPEATS_ALLOWED


class Series(NamedTuple):
    """The runs of one scenario: one set-up, at one speed and one load."""

    target: r152.Target
    verdicts: tuple[str, ...]

    @property
    def verdict(self) -> str:
        if self.verdicts.count("pass") >= r152.PASSES_NEEDED:
            return "pass"
        return "invalid" if "invalid" in self.verdicts else "fail"


def is_repeated(case: Case) -> bool:
    """Whether 6.10 applies. Any other case is decided by one run."""
    return "impact_target" in case.conditions


def run_series(
    request: RunRequest, play: Callable[[RunRequest], Result] = run
) -> tuple[Series, list[Result]]:
    """Two runs with different seeds, and a third if just one of them failed."""
    results: list[Result] = []
    while len(results) < _RUNS:
        results.append(play(replace(request, seed=request.seed * _RUNS + len(results))))
        verdicts = tuple(result.verdict for result in results)
        decided = verdicts.count("fail") > r152.REPEATS_ALLOWED or "invalid" in verdicts
        if decided or verdicts.count("pass") == r152.PASSES_NEEDED:
            break
    target = next(t for t in r152.FAILED_SHARE if t == results[0].drive.test["impact_target"])
    return Series(target, verdicts), results


def failed_shares(series: Sequence[Series]) -> Iterable[Check]:
    """For each kind of target, over the series of one vehicle type."""
    for target, limit in r152.FAILED_SHARE.items():
        verdicts = [v for s in series if s.target == target for v in s.verdicts if v != "invalid"]
        if verdicts:
            failed = verdicts.count("fail")
            clause = Clause("R152", "6.10.1", f"failed runs, {target}", "%")
            note = f"{failed} of {len(verdicts)}"
            yield clause.at_most(100 * failed / len(verdicts), 100 * limit, note=note)
