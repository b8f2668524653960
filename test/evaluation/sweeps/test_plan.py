import csv

import pytest
from support.fault_injection import bad_output, inject_faults

from alks_stack.core.errors import InputError
from alks_stack.core.types.world import WorldModel
from alks_stack.evaluation.catalogue.r157.annex3 import least_mandatory_gap
from alks_stack.evaluation.judge.metrics.cut_ins import cut_ins
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.evaluation.sweeps.grids import GRIDS
from alks_stack.evaluation.sweeps.plan import Plan, SweepRequest


@pytest.mark.parametrize("name", GRIDS)
def test_a_grid_is_the_jrc_table_row_for_row(shared_data, name):
    grid = GRIDS[name]
    path = shared_data / "reference/jrc_annex3" / f"{name.replace('-', '_')}.csv"
    with path.open() as file:
        table = list(csv.DictReader(file))
    assert [grid[n] for n in range(len(grid))] == [{k: r[k] for k in grid.names} for r in table]
    if grid.lead_crashes is not None:
        assert (~grid.lead_crashes).sum() == sum(r["lead_hits_obstacle_fsm"] == "0" for r in table)


def test_a_sample_is_seeded_and_lies_within_a_larger_one():
    def numbers(sample, seed):
        return set(Plan(SweepRequest("cut-in-high", sample, seed)).numbers)

    assert numbers(20, 1) == numbers(20, 1) != numbers(20, 2)
    assert numbers(20, 1) < numbers(500, 1)
    assert len(numbers(10**6, 1)) == 14_040


def test_cases_outside_the_constraints_are_passed_over(variations):
    path = variations(CutInGap_m=[-5, 0, 20, 30], Braking_mps2=[2, 4])
    whole, sampled = Plan(SweepRequest(path)), Plan(SweepRequest(path, sample=3))
    assert (whole.numbers, whole.excluded) == ([4, 5, 6, 7], 4)
    assert len(sampled.numbers) == 3
    assert set(sampled.numbers) < set(whole.numbers)
    with pytest.raises(InputError, match="no case is within"):
        Plan(SweepRequest(variations(CutInGap_m=[-5])))


def test_a_grid_changes_profile_above_60_kph_unless_told_otherwise():
    def profiles(**options):
        plan = Plan(SweepRequest("deceleration", **options))
        runs = map(plan.run_request, plan.numbers)
        return {run.parameters["ego_kph"]: run.profile for run in runs}

    assert [profiles()[kph] for kph in ("60", "62")] == ["alks60", "alks130"]
    assert set(profiles(profile="alks130").values()) == {"alks130"}


def test_the_drawn_boundary_is_where_the_judge_finds_the_duty_for_a_car_that_does_not_brake(
    monkeypatch,
):
    inject_faults(monkeypatch, "perception", bad_output(WorldModel, tracks=()))

    def mandatory(gap):
        parameters = {"ego_kph": "60", "other_kph": "30", "dx0_m": str(gap), "vy_mps": "1.0"}
        (cut_in,) = cut_ins(run(RunRequest("annex3-cut-in", parameters)).drive)
        return not cut_in.exemption

    boundary = least_mandatory_gap(60, 30, 1.0)
    assert mandatory(boundary + 0.6)
    assert not mandatory(boundary - 0.6)
