"""The cases lie where they claim to, by the ground truth of a run."""

import re
from dataclasses import replace
from functools import cache

import pytest
from support.fault_injection import bad_output, inject_faults

from alks_stack.core.errors import InputError
from alks_stack.core.regulations.r157_annex3 import WANDERING
from alks_stack.core.types.vehicle import VehicleCommand
from alks_stack.core.types.world import WorldModel
from alks_stack.core.units import KPH
from alks_stack.evaluation.catalogue import catalogue
from alks_stack.evaluation.catalogue.r157 import reference_edge
from alks_stack.evaluation.conformance import conform, plan
from alks_stack.evaluation.conformance.matrix import clause_rows
from alks_stack.evaluation.judge.checks.r157.driving_task.obstacles import avoided
from alks_stack.evaluation.judge.checks.r157.driving_task.reference import CLEARANCE
from alks_stack.evaluation.judge.metrics.cut_ins import cut_ins
from alks_stack.evaluation.runs.closed_loop import RunRequest, run

SLOW_BRAKES = "vehicle: {brake_dead_time: 0.35, brake_build_up: 20, peak_deceleration: 7.5}"


def named(condition, *values):
    cases = catalogue().values()
    return [case.name for case in cases if case.conditions.get(condition) in values]


@cache
def driven(name):
    return run(RunRequest(name))


def with_a_blind_stack(name, monkeypatch, world="typical"):
    inject_faults(monkeypatch, "perception", bad_output(WorldModel, tracks=()))
    return run(RunRequest(name, settings={"simulation.world": world}))


@pytest.mark.parametrize("name", named("cut_in", "mandatory"))
def test_a_mandatory_cut_in_is_just_inside_the_boundary(name, monkeypatch):
    assert [cut_in.exemption for cut_in in cut_ins(driven(name).drive)] == [""]
    assert (driven(name).verdict, driven(name).collision) == ("pass", False)
    # The layout is for a steady ego. Slopes and sensor errors vary its speed by 0.5 km/h.
    (unbraked,) = cut_ins(with_a_blind_stack(name, monkeypatch, "exact").drive)
    assert not unbraked.exemption
    assert unbraked.time_to_collision - unbraked.limit < 0.1


@pytest.mark.parametrize("name", named("cut_in", "exempt", "unavoidable"))
def test_the_others_are_beyond_it_even_for_a_stack_that_brakes_early(name):
    (cut_in,) = cut_ins(driven(name).drive)
    assert cut_in.exemption == "the time to collision was too short"
    assert driven(name).verdict == "pass"


@pytest.mark.parametrize("name", named("cut_in", "unavoidable"))
def test_neither_holding_the_speed_nor_braking_at_the_first_cue_avoids_an_unavoidable_one(
    name, monkeypatch
):
    held = with_a_blind_stack(name, monkeypatch)
    sideways = [(frame.t, frame.others[0].y) for frame in held.drive.frames]
    cue = next(time for time, y in sideways if abs(y - sideways[0][1]) > WANDERING / 2)
    braking = bad_output(
        VehicleCommand, accel=lambda command: -10.0 if command.stamp >= cue else 0.0
    )
    inject_faults(monkeypatch, "gate", braking)
    assert held.collision
    assert run(RunRequest(name)).collision


def test_both_sides_of_the_boundary_are_tried_at_several_closing_speeds():
    for side in ("mandatory", "exempt", "unavoidable"):
        firsts = [driven(name).drive.frames[0] for name in named("cut_in", side)]
        closing = {round((frame.ego.speed - frame.others[0].speed) / KPH) for frame in firsts}
        assert closing >= {30, 40, 70}, side


def test_a_cut_in_that_needs_more_speed_than_the_profile_has_is_refused():
    with pytest.raises(InputError, match="needs a top speed of 90 km/h"):
        run(RunRequest("r157-4.4-car-70-slower-mandatory", profile="alks60"))


def test_the_wrong_way_car_never_slows():
    drive = driven("r157-4.9-wrong-way").drive
    assert {round(frame.others[0].vx / KPH) for frame in drive.frames} == {-80}
    assert drive.collisions
    assert driven("r157-4.9-wrong-way").verdict == "pass"


def test_slow_brakes_fail_where_a_reference_driver_avoids_the_collision(tmp_path):
    (tmp_path / "slow.yaml").write_text(SLOW_BRAKES)
    planned = plan(
        [tmp_path / "slow.yaml"], profile="alks130", cases=["r157-annex3-*-lead-crashes"]
    )
    rows = clause_rows(conform(planned, jobs=1))
    assert "5.2.7" in [row.requirement.clause for row in rows if row.status == "failed"]


def test_every_driving_case_says_what_situation_it_tests():
    cases = [case for case in catalogue().values() if case.regulation == "R157"]
    assert [c.name for c in cases if not {"situation", "modes"} & set(c.conditions)] == []


def reference_drivers(name):
    checks = run(RunRequest(f"r157-annex3-{name}", profile="alks130")).checks
    return next(check.note for check in checks if check.subject == CLEARANCE.subject)


@pytest.mark.parametrize(
    ("name", "closer"),
    [
        ("cut-in-30-slower-slowly", 2.0),
        ("cut-in-90-slower-quickly", 2.0),
        ("cut-out-violently", 4.0),
        ("cut-out-lead-crashes", 8.0),
    ],
)
def test_a_reference_driver_avoids_an_edge_case_but_none_a_little_closer(name, closer, monkeypatch):
    assert "keeps" in reference_drivers(name)
    monkeypatch.setattr(reference_edge, "_EDGE_MARGIN", 1.0 - closer)
    assert "keeps" not in reference_drivers(name)


def test_only_one_reference_driver_avoids_the_deceleration():
    assert re.fullmatch(r".* 1 keeps [01]\.\d+ m; .* 2 collides", reference_drivers("deceleration"))


def test_a_case_whose_manoeuvre_does_not_take_place_is_invalid():
    empty_road = catalogue()["r157-4.1-curve-left"].scenario
    for name in (
        "r157-annex3-deceleration",
        "r157-4.4-car-20-slower-mandatory",
        "r157-4.9-wrong-way",
    ):
        case = catalogue()[name]
        conditions = {key: value for key, value in case.conditions.items() if key != "modes"}
        result = run(RunRequest(replace(case, scenario=empty_road, conditions=conditions)))
        assert result.verdict == "invalid", name


@pytest.mark.parametrize(("least_gap", "verdict"), [(0.007, "pass"), (0.0, "fail")])
def test_a_miss_by_millimetres_is_no_collision(least_gap, verdict):
    assert avoided(CLEARANCE, least_gap, 0.0).verdict == verdict


@pytest.mark.parametrize("world", ["exact", "typical"])
def test_braking_that_just_suffices_is_not_given_up_for_a_narrow_pass(world):
    name, settings = "r157-annex3-cut-in-50-slower-slowly", {"simulation.world": world}
    assert not run(RunRequest(name, profile="alks130", settings=settings)).collision
