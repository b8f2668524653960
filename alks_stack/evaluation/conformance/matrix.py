"""From runs to the standing of each clause and each test."""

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
    """The standing of one clause."""

    requirement: Requirement
    status: Status
    why: str = ""  # it is not tested, or outside software
    findings: Sequence[Finding] = ()

    @property
    def closest(self) -> list[Finding]:
        """The worst finding on each subject, the worst first."""
        by_subject: dict[str, Finding] = {}
        for finding in sorted(self.findings, key=_slack):
            by_subject.setdefault(finding.check.subject, finding)
        return list(by_subject.values())

    @property
    def outcomes(self) -> list[Outcome]:
        return list({found.outcome.job.id: found.outcome for found in self.findings}.values())


class RowOfTest(NamedTuple):
    """The standing of one of a regulation's tests."""

    number: str
    title: str
    status: Status
    outcomes: Sequence[Outcome]
    skipped: Sequence[tuple[Job, str]]
    why: str = ""  # it is not tested


def clause_rows(evidence: ConformanceResults) -> list[ClauseRow]:
    """Every listed clause, then any other that the judge spoke of."""
    filed: dict[Requirement, list[Finding]] = {row: [] for row in requirements()}
    for outcome in evidence.outcomes:
        for check in outcome.checks:
            if _counts(check, outcome):
                row = requirement_for(check.regulation, check.clause)
                filed.setdefault(row, []).append(Finding(check, outcome))
    return [_clause_row(row, findings, evidence) for row, findings in filed.items()]


def rows_of_tests(evidence: ConformanceResults, regulation: str) -> list[RowOfTest]:
    """A test has passed only if every one of its cases has."""
    titles = prescribed_tests(regulation)
    groups: dict[str, tuple[list[Outcome], list[tuple[Job, str]]]] = {n: ([], []) for n in titles}

    def group(job: Job) -> tuple[list[Outcome], list[tuple[Job, str]]]:
        number = next((n for n in titles if job.test.startswith(f"{n},")), job.test)
        return groups.setdefault(number, ([], []))

    for outcome in evidence.outcomes:
        if outcome.job.regulation == regulation:
            group(outcome.job)[0].append(outcome)
    for job, reason in evidence.plan.skipped:
        if job.regulation == regulation:
            group(job)[1].append((job, reason))
    rows = []
    for number, (outcomes, skipped) in groups.items():
        verdicts = {outcome.verdict for outcome in outcomes}
        whole = verdicts == {"pass"} and all(reason != NOT_SELECTED for _, reason in skipped)
        status: Status = "failed" if "fail" in verdicts else "passed" if whole else "not tested"
        row = RowOfTest(number, titles.get(number, "Further cases"), status, outcomes, skipped)
        rows.append(row._replace(why=_why_not(row, regulation)) if status == "not tested" else row)
    return rows


def _why_not(row: RowOfTest, regulation: str) -> str:
    if invalid := sum(outcome.verdict == "invalid" for outcome in row.outcomes):
        return f"{invalid} of its cases proved nothing."
    if row.skipped:
        return f"{len(row.skipped)} of its cases were not run."
    return requirement_for(regulation, row.number).untested or "None of its cases was run."


def _counts(check: Check, outcome: Outcome) -> bool:
    """A failure counts wherever it occurs; a pass only in a valid test of its own regulation."""
    if check.verdict == "fail":
        return True
    own = check.regulation == outcome.job.regulation
    return check.verdict == "pass" and own and not any(run.invalid for run in outcome.runs)


def _clause_row(
    row: Requirement, findings: list[Finding], evidence: ConformanceResults
) -> ClauseRow:
    if any(found.check.verdict == "fail" for found in findings):
        return ClauseRow(row, "failed", findings=findings)
    if row.outside:
        return ClauseRow(row, "outside software", row.outside)
    if reason := evidence.plan.excluded.get(row.regulation):
        return ClauseRow(row, "not tested", f"{row.regulation} was not run: {reason}.")
    own = [
        outcome
        for outcome in evidence.outcomes
        if outcome.job.regulation == row.regulation and row.is_tested_by(outcome.job.name)
    ]
    if invalid := sum(_leaves_open(outcome, row) for outcome in own):
        return ClauseRow(row, "not tested", f"{invalid} of its {len(own)} cases proved nothing.")
    # Most checks also come up in passing, and then hold without having been put to the test.
    if any(row.is_tested_by(found.outcome.job.name) for found in findings):
        return ClauseRow(row, "passed", findings=findings)
    why = row.untested or "No run put it to the test."
    if row.unit:
        why += f" See the project's own tests: test/{', test/'.join(row.unit)}."
    return ClauseRow(row, "not tested", why)


def _leaves_open(outcome: Outcome, row: Requirement) -> bool:
    return outcome.verdict == "invalid" or any(
        check.verdict == "not assessable" and requirement_for(*check[:2]) is row
        for check in outcome.checks
    )


def _slack(finding: Finding) -> tuple[bool, float]:
    """Failures first, then by the margin as a share of the figures, since units differ."""
    check = finding.check
    if check.margin is None or not check.unit:
        return check.verdict != "fail", inf
    size = max(abs(check.limit or 0.0), abs(check.measured or 0.0))
    share = check.margin / size if size else 0.0
    return check.verdict != "fail", share + 1e-9 * check.margin
