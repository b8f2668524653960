"""The conformance matrix: the status of each clause and each test, from the runs."""

from collections.abc import Sequence
from math import inf
from typing import Literal, NamedTuple

from alks_stack.evaluation.conformance.clauses import (
    Requirement,
    prescribed_tests,
    requirement_for,
    requirements,
)
from alks_stack.evaluation.conformance.plan import NOT_SELECTED, Job
from alks_stack.evaluation.conformance.plan_runner import ConformanceResults, Outcome
from alks_stack.evaluation.judge import Check

Status = Literal["passed", "failed", "not tested", "outside software"]


class Finding(NamedTuple):
    """A check, and where it was made."""

    check: Check
    outcome: Outcome


class ClauseRow(NamedTuple):
    """The status of one clause."""

    requirement: Requirement
    status: Status
    reason: str = ""  # why it is not tested, or outside software
    findings: Sequence[Finding] = ()

    @property
    def closest(self) -> list[Finding]:
        """The worst finding on each subject, the worst first."""
        by_subject: dict[str, Finding] = {}
        for finding in sorted(self.findings, key=_relative_margin):
            by_subject.setdefault(finding.check.subject, finding)
        return list(by_subject.values())

    @property
    def outcomes(self) -> list[Outcome]:
        return list({found.outcome.job.id: found.outcome for found in self.findings}.values())


class PrescribedTestRow(NamedTuple):
    """The status of one of a regulation's tests."""

    number: str
    title: str
    status: Status
    outcomes: Sequence[Outcome]
    skipped: Sequence[tuple[Job, str]]
    reason: str = ""  # why it is not tested


def clause_rows(results: ConformanceResults) -> list[ClauseRow]:
    """Every listed clause, then any other that the judge checked."""
    by_requirement: dict[Requirement, list[Finding]] = {row: [] for row in requirements()}
    for outcome in results.outcomes:
        for check in outcome.checks:
            if _is_evidence(check, outcome):
                row = requirement_for(check.regulation, check.clause)
                by_requirement.setdefault(row, []).append(Finding(check, outcome))
    return [_clause_row(row, findings, results) for row, findings in by_requirement.items()]


def prescribed_test_rows(results: ConformanceResults, regulation: str) -> list[PrescribedTestRow]:
    """A row for each of a regulation's tests. It passes only if all of its cases do."""
    titles = prescribed_tests(regulation)
    groups: dict[str, tuple[list[Outcome], list[tuple[Job, str]]]] = {n: ([], []) for n in titles}

    def group(job: Job) -> tuple[list[Outcome], list[tuple[Job, str]]]:
        number = next((n for n in titles if job.test.startswith(f"{n},")), job.test)
        return groups.setdefault(number, ([], []))

    for outcome in results.outcomes:
        if outcome.job.regulation == regulation:
            outcomes, _skipped = group(outcome.job)
            outcomes.append(outcome)
    for job, reason in results.plan.skipped:
        if job.regulation == regulation:
            _outcomes, skipped = group(job)
            skipped.append((job, reason))
    rows = []
    for number, (outcomes, skipped) in groups.items():
        verdicts = {outcome.verdict for outcome in outcomes}
        whole = verdicts == {"pass"} and all(reason != NOT_SELECTED for _, reason in skipped)
        status: Status = "failed" if "fail" in verdicts else "passed" if whole else "not tested"
        row = PrescribedTestRow(
            number, titles.get(number, "Further cases"), status, outcomes, skipped
        )
        rows.append(
            row._replace(reason=_untested_reason(row, regulation))
            if status == "not tested"
            else row
        )
    return rows


def _untested_reason(row: PrescribedTestRow, regulation: str) -> str:
    if invalid := sum(outcome.verdict == "invalid" for outcome in row.outcomes):
        return f"{invalid} of its cases proved nothing."
    if row.skipped:
        return f"{len(row.skipped)} of its cases were not run."
    return requirement_for(regulation, row.number).untested or "None of its cases was run."


def _is_evidence(check: Check, outcome: Outcome) -> bool:
    """Whether a check counts towards its clause's status.

    A failure counts wherever it occurs; a pass only in a valid test of its own regulation.
    """
    if check.verdict == "fail":
        return True
    own = check.regulation == outcome.job.regulation
    return check.verdict == "pass" and own and not any(run.invalid for run in outcome.runs)


def _clause_row(
    row: Requirement, findings: list[Finding], results: ConformanceResults
) -> ClauseRow:
    if any(found.check.verdict == "fail" for found in findings):
        return ClauseRow(row, "failed", findings=findings)
    if row.outside:
        return ClauseRow(row, "outside software", row.outside)
    if exclusion := results.plan.excluded.get(row.regulation):
        return ClauseRow(row, "not tested", f"{row.regulation} was not run: {exclusion}.")
    own = [
        outcome
        for outcome in results.outcomes
        if outcome.job.regulation == row.regulation and row.is_tested_by(outcome.job.name)
    ]
    if invalid := sum(_is_inconclusive(outcome, row) for outcome in own):
        return ClauseRow(row, "not tested", f"{invalid} of its {len(own)} cases proved nothing.")
    # Most checks also pass in cases that do not stress them, which proves nothing.
    if any(row.is_tested_by(found.outcome.job.name) for found in findings):
        return ClauseRow(row, "passed", findings=findings)
    reason = row.untested or "No run put it to the test."
    if row.unit:
        reason += f" See the project's own tests: test/{', test/'.join(row.unit)}."
    return ClauseRow(row, "not tested", reason)


def _is_inconclusive(outcome: Outcome, row: Requirement) -> bool:
    return outcome.verdict == "invalid" or any(
        check.verdict == "not assessable" and requirement_for(check.regulation, check.clause) is row
        for check in outcome.checks
    )


def _relative_margin(finding: Finding) -> tuple[bool, float]:
    """A sort key: failures first, then by relative margin, since units differ."""
    check = finding.check
    if check.margin is None or not check.unit:
        return check.verdict != "fail", inf
    size = max(abs(check.limit or 0.0), abs(check.measured or 0.0))
    share = check.margin / size if size else 0.0
    return check.verdict != "fail", share + 1e-9 * check.margin
