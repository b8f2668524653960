"""The built-in cases of R152 and R151 in closed loop, and the run rules of R152 6.10."""

from types import SimpleNamespace

import pytest
from support.driving import failures

from alks_stack.core.errors import InputError
from alks_stack.evaluation.catalogue import catalogue
from alks_stack.evaluation.conformance.r152_series import (
    VEHICLES,
    Series,
    failed_shares,
    run_series,
)
from alks_stack.evaluation.runs.closed_loop import RunRequest, run

CASES = [case for case in catalogue().values() if case.regulation in ("R152", "R151")]
# One side of each false reaction, and of table 1 in left-hand traffic only case 6.
SKIPPED = ("r152-false-", "r151-table-")
SAMPLE = [
    case
    for case in CASES
    if not (case.name.startswith(SKIPPED) and case.name.endswith("-left"))
    or case.name in ("r151-table-6-left", "r152-false-junction-left", "r152-false-curve-car-left")
]


@pytest.mark.parametrize("case", SAMPLE, ids=lambda case: case.name)
def test_the_case_passes_without_contact(case):
    result = run(RunRequest(case))
    assert not failures(result)
    assert not result.collision
    assert any(check.regulation == case.regulation for check in result.checks)


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_every_vehicle_stops_for_a_standing_car_from_80_kph(vehicle):
    name, parameters = "r152-6.4-standing-car-highest", {"ego_kph": "80", "offset_m": "0.2"}
    result = run(RunRequest(name, parameters, config_files=(vehicle,)))
    assert not failures(result)
    assert not result.collision


def test_a_lead_that_is_no_slower_is_refused():
    with pytest.raises(InputError, match="ego_kph"):
        run(RunRequest("r152-6.5-slower-car-lowest", {"ego_kph": "20"}))


@pytest.mark.parametrize(
    ("verdicts", "outcome"),
    [
        (("pass", "pass"), "pass"),
        (("fail", "pass", "pass"), "pass"),
        (("pass", "fail", "fail"), "fail"),
        (("fail", "fail"), "fail"),
        (("pass", "invalid"), "invalid"),
    ],
)
def test_a_series_needs_two_passes_and_may_repeat_one_run(verdicts, outcome):
    seeds, drive = [], SimpleNamespace(test={"impact_target": "car"})

    def play(request):
        seeds.append(request.seed)
        return SimpleNamespace(verdict=verdicts[len(seeds) - 1], drive=drive)

    series, _ = run_series(RunRequest("any"), play)
    assert (series.verdicts, series.verdict) == (verdicts, outcome)
    assert len(set(seeds)) == len(verdicts)


def test_one_failed_run_in_seven_is_too_many_for_cars_but_not_for_bicycles():
    runs = ("pass", "pass"), ("pass", "pass"), ("fail", "pass", "pass")
    series = [Series(target, verdicts) for target in ("car", "bicycle") for verdicts in runs]
    assert [check.verdict for check in failed_shares(series)] == ["fail", "pass"]
