"""A run that never came to what it was to test proves nothing."""

import pytest
from support.scripted_drive import car, scripted, verdicts

from alks_stack.evaluation.judge.verdict import Clause
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.evaluation.runs.result import Result


@pytest.mark.parametrize(
    ("case", "event"),
    [
        ("r157-4.1-five-minutes", "2:belt_open"),
        ("r157-4.1-curve-left", "15:deactivate"),
        ("r157-4.2-car", "1.5:deactivate"),
        ("r157-4.4-car-gently", "1.5:severe_failure"),
        ("annex3-cut-in", "1.5:deactivate"),
    ],
)
def test_a_test_that_the_alks_left_early_is_invalid(case, event):
    result = run(RunRequest(case, events=(event,)))
    assert result.verdict == "invalid"
    assert "stopped driving" in result.invalid[0]


@pytest.mark.parametrize(
    ("case", "event"),
    [
        ("r157-4.8-branch", "1.5:deactivate"),
        ("r157-4.8-branch", "2:belt_open"),
        ("r157-4.8-branch", "2:set_speed=10"),
        ("r157-5.3-merging", "1.5:deactivate"),
        ("r157-4.7-red-signal", "1.5:deactivate"),
        ("r157-4.9-oncoming", "1.5:deactivate"),
    ],
)
def test_a_test_that_an_added_event_throws_off_its_course_is_invalid(case, event):
    result = run(RunRequest(case, events=(event,)))
    assert result.verdict == "invalid"
    assert f"the added event {event.partition('=')[0]}" in result.invalid[0]


def test_the_expected_modes_prove_nothing_if_an_added_event_brought_them():
    result = run(RunRequest("r157-5.3-faded-markings", events=("1.5:belt_open",)))
    assert result.verdict == "invalid"


def test_an_added_event_that_changes_nothing_leaves_the_test_valid():
    assert run(RunRequest("r157-4.8-branch", events=("2:rain",))).verdict == "pass"


def test_a_test_whose_clause_never_came_up_is_invalid():
    found = verdicts(car("Ego", 100, 15), test={"situation": "5.2.1 5.2.5.2"})
    assert (found["5.2.1"].verdict, found["5.2.5.2"].verdict) == ("pass", "invalid")


def test_a_drive_that_yields_no_verdict_is_invalid():
    drive, clause = scripted(car("Ego", 100, 15), seconds=0.2), Clause("R157", "5.2.1", "lane")
    results = [
        Result("drive", drive, checks, collision=False)
        for checks in ((), (clause.not_assessable("no map"),), (clause.holds(True),))
    ]
    assert [result.verdict for result in results] == ["invalid", "invalid", "pass"]
