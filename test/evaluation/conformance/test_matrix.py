import runpy
from pathlib import Path

import pytest

from alks_stack.evaluation.catalogue import catalogue
from alks_stack.evaluation.conformance import ConformanceResults, Outcome, plan
from alks_stack.evaluation.conformance.clauses import requirement_for, requirements
from alks_stack.evaluation.conformance.matrix import clause_rows, prescribed_test_rows
from alks_stack.evaluation.conformance.plan_runner import Run
from alks_stack.evaluation.judge.discovery import check_modules
from alks_stack.evaluation.judge.verdict import Clause

ROOT = Path(__file__).parents[3]
ESCALATION = Clause("R157", "5.4.3.2", "demand not escalated for", "s")
BELT = "r157-5.2-belt-open"


@pytest.fixture(scope="module")
def planned():
    return plan()


@pytest.fixture
def results(planned):
    def of(*runs):
        """Each is a case's name, its verdict and its checks."""
        outcomes = []
        for name, verdict, *found in runs:
            job = next(job for job in planned.jobs if job.name == name)
            run = Run(0, verdict, tuple(found), ("a reason",) * (verdict == "invalid"))
            outcomes.append(Outcome(job, verdict, (run,)))
        return ConformanceResults(planned, tuple(outcomes))

    return of


def row(results, clause="5.4.3.2", regulation="R157"):
    return next(r for r in clause_rows(results) if r.requirement[:2] == (regulation, clause))


def test_with_no_runs_nothing_has_passed(results):
    assert {r.status for r in clause_rows(results())} == {"not tested", "outside software"}
    assert {r.status for r in prescribed_test_rows(results(), "R157")} == {"not tested"}


@pytest.mark.parametrize(
    ("runs", "status"),
    [
        ([(BELT, "pass", ESCALATION.at_most(3, 4))], "passed"),
        ([(BELT, "pass")], "not tested"),
        ([(BELT, "invalid", ESCALATION.at_most(3, 4))], "not tested"),
        ([(BELT, "pass", ESCALATION.at_most(3, 4)), (BELT, "invalid")], "not tested"),
        ([(BELT, "pass", ESCALATION.at_most(3, 4), ESCALATION.not_assessable(""))], "not tested"),
        ([("r157-4.3-car", "pass", ESCALATION.at_most(3, 4))], "not tested"),
        ([("r151-failure", "fail", ESCALATION.at_most(5, 4))], "failed"),
    ],
)
def test_only_a_valid_run_that_sets_out_to_test_a_clause_passes_it(results, runs, status):
    assert row(results(*runs)).status == status


def test_the_margin_shown_is_the_closest(results):
    runs = [(BELT, "pass", ESCALATION.at_most(time, 4)) for time in (3.0, 3.5, 1.0)]
    assert [found.check.margin for found in row(results(*runs)).closest] == [0.5]


def test_no_clause_passes_on_the_checks_of_another(results):
    for requirement in requirements():
        own = Clause(requirement.regulation, requirement.clause, "something").holds(True)
        names = (job.name for job in results().plan.jobs if requirement.is_tested_by(job.name))
        if name := next(names, None):
            rows = clause_rows(results((name, "pass", own)))
            assert [r.requirement for r in rows if r.status == "passed"] == [requirement]


def test_whatever_has_not_passed_says_why(results):
    nothing = results()
    assert all(r.reason for r in (*clause_rows(nothing), *prescribed_test_rows(nothing, "R157")))
    on_the_road = next(
        r for r in prescribed_test_rows(nothing, "R157") if r.number == "Annex 5, 5.4"
    )
    assert "public roads" in on_the_road.reason


def test_every_clause_that_the_judge_names_has_a_row():
    modules = check_modules()
    named = {v[:2] for module in modules for v in vars(module).values() if isinstance(v, Clause)}
    cases = catalogue().values()
    named |= {("R157", case.conditions["clause"]) for case in cases if "modes" in case.conditions}
    assert {clause for clause in named if requirement_for(*clause) not in requirements()} == set()


def test_a_clause_that_the_list_lacks_is_not_lost(results):
    broken = Clause("R157", "12.3", "something new").holds(False)
    assert row(results((BELT, "fail", broken)), "12.3").status == "failed"


def test_a_failed_run_that_r152_lets_be_repeated_fails_no_clause(planned):
    job = next(job for job in planned.jobs if job.name == "r152-6.6-pedestrian-lowest")
    impact = Clause("R152", "5.2.2.4", "impact speed", "km/h")
    runs = Run(0, "fail", (impact.at_most(9, 0),)), *[Run(1, "pass", (impact.at_most(0, 0),))] * 2
    assert (
        row(ConformanceResults(planned, (Outcome(job, "pass", runs),)), "5.2.2", "R152").status
        == "passed"
    )


def test_every_clause_names_code_and_tests_that_exist(planned):
    names = {job.name for job in planned.jobs} | {"r152-6.10-failed-runs-m1"}
    for requirement in requirements():
        assert (
            sum(map(bool, (requirement.outside, requirement.untested, requirement.cases))) == 1
        ), requirement
        assert requirement.code or not requirement.cases, requirement
        assert all(part.startswith(f"{requirement.clause}.") for part in requirement.includes), (
            requirement
        )
        assert all((ROOT / "alks_stack" / path).exists() for path in requirement.code), requirement
        assert all((ROOT / "test" / path).exists() for path in requirement.unit), requirement
        for pattern in requirement.cases:
            assert any(map(requirement._replace(cases=(pattern,)).is_tested_by, names)), pattern


def test_the_manuals_table_is_up_to_date():
    tool = runpy.run_path(str(ROOT / "tools" / "write_clauses.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["text"](), "run tools/write_clauses.py"
