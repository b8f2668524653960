from dataclasses import replace
from math import isnan

import pytest

from alks_stack.core import topics
from alks_stack.evaluation.reports.brakings import Brakings
from alks_stack.evaluation.reports.signals import Request, signals_of
from alks_stack.evaluation.runs.closed_loop import RunRequest, run

BELT = "the driver's belt is open"


def shown_in(result):
    return [signals for _, signals in signals_of(result)]


@pytest.fixture(scope="module")
def unbelted():
    return run(RunRequest("demo", events=("6:belt_open", "33:activate")))


def test_the_cause_is_what_the_driver_is_told(unbelted):
    signals = shown_in(unbelted)
    for mode, causes in {"active": {""}, "transition": {BELT}, "mrm": {BELT}}.items():
        assert {each.cause for each in signals if each.mode == mode} == causes
    stopped, refused = signals[20 * 30], signals[20 * 34]
    assert (stopped.cause, stopped.source, stopped.reason) == (
        BELT,
        "gate",
        "holding at standstill",
    )
    assert refused.cause.startswith(f"{BELT}; locked")


def test_reason_and_target_are_those_of_the_source_that_won(unbelted):
    braking = {(s.source, s.reason, s.target) for s in shown_in(unbelted) if s.accel_demand < -2}
    assert {("planner", "lead", "Car"), ("mrm", "stopping", "")} <= braking
    assert {(s.reason, s.target) for s in shown_in(unbelted) if s.source == "driver"} == {("", "")}


def test_the_aebs_names_the_object_as_the_trace_does():
    result = run(RunRequest("r152-6.6-pedestrian-lowest"))
    (body,) = result.drive.frames[0].others
    named = {(s.reason, s.target) for s in shown_in(result) if s.source == "aebs" and s.speed > 1}
    assert named == {("collision ahead", body.name)}


def test_the_mrm_names_the_object_that_it_brakes_for():
    result = run(RunRequest("annex3-cut-in", {"dx0_m": "8"}, events=("1.5:severe_failure",)))
    assert ("mrm", "Other") in {(s.source, s.target) for s in shown_in(result)}


def test_a_track_with_nothing_under_it_takes_no_other_bodys_name(unbelted):
    frames = [
        frame._replace(others=tuple(body for body in frame.others if body.name != "Car"))
        for frame in unbelted.drive.frames[:240]
    ]
    last = shown_in(replace(unbelted, drive=replace(unbelted.drive, frames=frames)))[-1]
    assert (last.reason, last.target[:6]) == ("lead", "track ")


def test_a_silent_node_leaves_no_last_good_value():
    result = run(RunRequest("demo", events=("3:node_lost=perception", "3:node_lost=supervisor")))
    before, after = (shown_in(result)[20 * t] for t in (2, 4))
    world = result.drive.frames[40].get(topics.WORLD)
    assert (before.range_ahead, before.range_behind) == (world.range_ahead, world.range_behind)
    assert isnan(after.range_ahead)
    assert after.cause == "no signal from the system"


def test_a_braking_lasts_until_it_is_for_something_else():
    brakings = Brakings()
    steps = [(-0.8, "A"), (-2, "A"), (-3, "A"), (-2.5, ""), (-6, "B"), (-0.7, "B"), (0, "B")]
    for time, (accel, target) in enumerate(steps):
        brakings.add(time, 10.0, Request("planner", accel, "lead", target))
    found = [
        (start, end, hardest.accel, hardest.target) for start, end, hardest in brakings.episodes
    ]
    assert found == [(1, 3, -3, "A"), (4, 5, -6, "B")]
