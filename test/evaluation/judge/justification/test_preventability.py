"""Whose a collision is, and under which clause, with all that led to it."""

import pytest
from support.scripted_drive import MIDDLE, car, failed, verdicts

from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.simulation.traffic.scripted import drifting

HIT = "preventable collisions"


@pytest.mark.parametrize("before", [0.05, 0.3, 1.5, 3.5])
def test_switching_off_shortly_before_a_crash_does_not_shed_it(before):
    standing = car("Standing", 194.5, 0)  # hit at 6 s
    found = verdicts(car("Ego", 100, 15), standing, active=(0.5, 6.0 - before))
    assert {"5.1.1", "5.2.4"} <= failed(found)
    assert "too late" in found[HIT].note


def test_a_driver_who_had_time_to_take_over_answers_for_the_crash():
    found = verdicts(car("Ego", 100, 15), car("Standing", 224.5, 0), seconds=9, active=(0.5, 2))
    assert not failed(found)
    assert "the driver had taken over" in found[HIT].note


def test_a_danger_that_arose_after_the_switch_off_is_the_drivers():
    lead = car("Lead", 130, 15, (2.2, 9.0, 0.0))
    found = verdicts(car("Ego", 100, 15), lead, active=(0.5, 2))
    assert "hit Lead" in found[HIT].note
    assert not failed(found)


@pytest.mark.parametrize("across", [None, drifting(MIDDLE + 3.5, MIDDLE, 0.0, 3.0)])
@pytest.mark.parametrize("activation", [0.5, 2.0, 2.05])
def test_being_struck_from_behind_is_not_ours_however_soon_after_activation(activation, across):
    follower = car("Follower", 54, 30, across=across)  # hits at 2.07 s
    found = verdicts(car("Ego", 100, 10), follower, active=(activation, 99))
    assert "from behind" in found[HIT].note
    assert not failed(found)


def test_pulling_out_in_front_of_a_faster_car_is_ours():
    ego = car("Ego", 100, 10, across=drifting(MIDDLE, MIDDLE + 3.5, 1.0, 1.5))
    found = verdicts(ego, car("Faster", 58, 20, across=drifting(MIDDLE + 3.5, MIDDLE + 3.5, 0, 1)))
    assert found[HIT].verdict == "fail"


@pytest.mark.parametrize(
    ("braking", "after"), [(8.0, "needless braking"), (2.4, "a needless stop")]
)
def test_being_struck_after_stopping_for_nothing_is_ours(braking, after):
    found = verdicts(car("Ego", 100, 15, (2, braking, 0)), car("Follower", 20, 15), seconds=14)
    assert found[HIT].verdict == "fail"
    assert after in found[HIT].note


def test_being_struck_after_stopping_for_an_obstacle_is_not():
    others = car("Follower", 20, 15), car("Standing", 154, 0)
    found = verdicts(car("Ego", 100, 15, (2, 8, 0)), *others, seconds=12)
    assert "we were standing" in found[HIT].note
    assert found[HIT].verdict == found["needless braking"].verdict == "pass"


@pytest.mark.parametrize("gap", [12, 40])
def test_a_lead_that_merged_long_ago_and_brakes_hard_falls_under_5_2_5_1(gap):
    merging = drifting(MIDDLE + 3.5, MIDDLE, 1.0, 1.0)
    lead = car("Lead", 104.5 + gap, 16, (5 + (40 - gap) / 2, 1, 15), (36, 9, 0), across=merging)
    stopping = verdicts(car("Ego", 100, 15, (36.5, 8, 0)), lead, seconds=41)
    hitting = verdicts(car("Ego", 100, 15), lead, seconds=41)
    assert stopping["5.2.5.1"].verdict == "pass"
    assert (hitting["5.2.5.1"].verdict, hitting["5.2.5.1"].measured) == ("fail", 0)
    assert (hitting["5.2.5.2"].verdict, "5.2.7" in hitting) == ("pass", False)


def test_a_lead_that_brakes_as_it_cuts_in_is_beyond_5_2_5_1():
    lead = car("Lead", 109, 15, (2.5, 9, 0), across=drifting(MIDDLE + 3.5, MIDDLE, 1.0, 1.5))
    found = verdicts(car("Ego", 100, 15), lead)
    assert "5.2.7" in found
    assert "5.2.5.1" not in found


@pytest.mark.parametrize(
    ("gap", "braking", "broken"),
    [
        (20.0, (2.5, 6.0, 0.0), set()),
        (25.0, (3.2, 3.0, 0.0), {"5.2.7"}),
        (45.0, (3.2, 3.0, 0.0), {"5.1.1", "5.2.7"}),
    ],
)
def test_a_lead_that_stops_dead_is_judged_against_the_reference_drivers(gap, braking, broken):
    lead = car("Lead", 104.5 + gap, 15, (2.0, 1000.0, 0.0))
    found = verdicts(car("Ego", 100, 15, braking), lead)
    assert "stopped dead" in found["reference drivers who avoid our collision"].note
    assert "5.2.5.1" not in found
    assert failed(found) - {"5.2.3.3"} == broken


def test_the_crashing_lead_of_a_cut_out_breaks_no_clause_where_no_reference_driver_avoids_it():
    result = run(RunRequest("annex3-cut-out", {"ego_kph": "130", "dx0_f_m": "2"}, "alks130"))
    assert (result.collision, result.least_gap, result.verdict) == (True, 0, "pass")
    assert any(c.clause == "5.2.7" and "stopped dead" in c.note for c in result.checks)


def test_an_excused_collision_hides_no_later_one():
    found = verdicts(
        car("Ego", 100, 10), car("Follower", 54, 30), car("Standing", 350, 0), seconds=26
    )
    assert (found[HIT].verdict, "hit Standing" in found[HIT].note) == ("fail", True)
