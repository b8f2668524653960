"""The judge on drives that no stack produced, so that each check is seen to fail."""

from math import cos, nan, sin, tau

import pytest
from support.scripted_drive import MIDDLE, ROAD, car, failed, verdicts

from alks_stack.core.config import Config
from alks_stack.core.types.system import Mode
from alks_stack.evaluation.judge import Drive
from alks_stack.evaluation.judge.drive import Frame
from alks_stack.simulation.traffic.scripted import PEDESTRIAN, drifting, moving


def cut_in(gap, when=1.0):
    """At 8 m/s, reaching the reference point 1.27 s after `when`; `gap` is the one at time 0."""
    return car("Other", 104.5 + gap, 8.0, across=drifting(MIDDLE + 3.5, MIDDLE, when, 1.0))


def test_a_tyre_over_the_marking_fails_and_one_on_it_does_not():
    on = verdicts(car("Ego", 100, 15, across=drifting(MIDDLE, MIDDLE + 0.95, 1, 0.5)))["5.2.1"]
    over = verdicts(car("Ego", 100, 15, across=drifting(MIDDLE, MIDDLE - 1.0, 1, 0.5)))["5.2.1"]
    assert (on.verdict, over.verdict) == ("pass", "fail")
    assert (on.measured, over.measured) == pytest.approx((0.02, -0.03), abs=0.003)


def test_too_high_a_speed_fails():
    assert verdicts(car("Ego", 100, 16.5))["5.2.3.1"].verdict == "pass"
    assert verdicts(car("Ego", 100, 16.7))["5.2.3.1"].verdict == "fail"


def test_closing_in_on_a_steady_lead_is_a_breach_of_our_own_making():
    check = verdicts(car("Ego", 100, 15), car("Lead", 135, 13))["5.2.3.3"]
    assert (check.verdict, check.subject) == ("fail", "following distance")
    assert check.measured == pytest.approx(14.7, abs=0.2)


def test_a_gap_that_a_cut_in_takes_is_excused_only_while_we_restore_it():
    braking = verdicts(car("Ego", 100, 10, (2.5, 1.0, 5.0)), cut_in(14))
    idle = verdicts(car("Ego", 100, 8.5), cut_in(8))["5.2.3.3"]
    assert braking["5.2.3.3"].verdict == "pass"
    assert (idle.verdict, idle.note) == ("fail", "Other appeared too close")


def test_hitting_a_cut_in_that_had_to_be_avoided_fails():
    found = verdicts(car("Ego", 100, 14), cut_in(26))
    assert found["5.2.5.2"].measured == pytest.approx(2.05, abs=0.06)
    assert found["5.2.5.2"].limit == pytest.approx(0.85, abs=0.01)
    assert (found["5.2.5.2"].verdict, found["5.1.1"].verdict) == ("fail", "fail")


def test_a_later_cut_in_is_judged_by_the_reference_drivers():
    avoidable = verdicts(car("Ego", 100, 14), cut_in(18))
    hopeless = verdicts(car("Ego", 100, 14), cut_in(10))
    assert "not mandatory" in avoidable["5.2.5.2"].note
    assert (avoidable["5.2.7"].verdict, avoidable["5.1.1"].verdict) == ("fail", "fail")
    excused = hopeless["reference drivers who avoid our collision"]
    assert (excused.verdict, excused.measured) == ("pass", 0)
    assert hopeless["speed shed before an unavoidable collision"].verdict == "fail"


@pytest.mark.parametrize(
    ("other", "clause"),
    [
        (car("Standing", 170, 0), "5.2.4"),
        (car("Lead", 135, 15, (1.0, 9.0, 0.0)), "5.2.5.1"),
        (car("Walker", 162, 0, across=moving(MIDDLE - 5.2, 1.3), shape=PEDESTRIAN), "5.2.5.3"),
    ],
)
def test_each_named_collision_fails_its_own_clause(other, clause):
    found = verdicts(car("Ego", 100, 15), other)
    assert (found[clause].verdict, found["5.1.1"].verdict) == ("fail", "fail")


def test_being_hit_from_behind_is_not_ours():
    check = verdicts(car("Ego", 100, 10), car("Follower", 70, 16))["5.1.1"]
    assert "from behind" in check.note


def test_a_contact_between_two_frames_is_found():
    def oncoming(time):
        x, y, heading = ROAD.pose(202.6 - 100 * time, MIDDLE)
        return PEDESTRIAN.body("Debris", (x, y, heading), -100.0, 0.0)

    times = [0.8, 0.9, 1.0]
    ego = car("Ego", 100, 10)
    frames = [Frame(t, ego(t), (oncoming(t),), nan, nan, Mode.ACTIVE, {}) for t in times]
    assert Drive(frames, Config()).collisions[0].time == pytest.approx(0.911, abs=0.003)


def test_ignoring_a_vehicle_close_alongside_fails_and_moving_or_slowing_passes():
    beside = car("Other", 100, 15, across=moving(MIDDLE - 2.6))
    aside = drifting(MIDDLE, MIDDLE + 0.2, 1, 0.2)
    egos = car("Ego", 100, 15), car("Ego", 100, 15, across=aside), car("Ego", 100, 15, (1, 2, 12))
    assert [verdicts(ego, beside)["5.2.2"].verdict for ego in egos] == ["fail", "pass", "pass"]


def test_reacting_only_once_a_foreseeable_cut_in_is_in_the_lane_fails():
    def anticipation(*braking):
        ego = car("Ego", 100, 15, braking)
        return verdicts(ego, cut_in(60), test={"manoeuvre": "foreseeable"})["5.1.1.1"].verdict

    assert [anticipation(1.2, 2, 8), anticipation(2.5, 2, 8), anticipation(1.2, 5, 8)] == [
        "pass",
        "fail",
        "fail",
    ]


@pytest.mark.parametrize(("slowest", "verdict"), [(12.5, "pass"), (11.5, "fail")])
def test_deepening_the_leads_dip_fails(slowest, verdict):
    lead, ego = car("Lead", 150, 15, (1, 2, 12)), car("Ego", 100, 15, (2, 2, slowest))
    assert verdicts(ego, lead, test={"manoeuvre": "dip"})["5.2.3.3"].verdict == verdict


def test_a_lead_that_arrived_too_close_excuses_no_breach_long_after():
    lead = car("Lead", 120, 12)
    restoring, closing_again = (0.5, 2, 10), [(8, 1, 12), (20, 1, 14)]
    patient = verdicts(car("Ego", 100, 12, restoring, closing_again[0]), lead, seconds=30)
    pushy = verdicts(car("Ego", 100, 12, restoring, *closing_again), lead, seconds=30)
    assert (patient["5.2.3.3"].verdict, pushy["5.2.3.3"].subject) == ("pass", "following distance")
    assert pushy["5.2.3.3"].verdict == "fail"


def test_a_lead_that_backs_into_us_while_we_stand_breaks_no_clause():
    found = verdicts(car("Ego", 100, 4, (1, 2, 0)), car("Lead", 115, 4, (1, 3, -4)))
    assert "was hit by Lead" in found["5.1.1"].note
    assert {check.verdict for check in found.values()} <= {"pass", "not assessable"}


def test_a_lead_that_brakes_hard_from_a_legal_gap_was_not_too_close_at_activation():
    found = verdicts(car("Ego", 100, 15, (2.0, 8, 0)), car("Lead", 129, 15, (1.0, 9, 0)))
    assert found["delay in restoring a distance that another cut"].note == "Lead braked hard"


def test_a_lead_that_keeps_dropping_out_of_the_record_brings_no_new_deadline():
    lead = car("Lead", 108, 15.2)

    def flickering(time):
        return lead(time)._replace(x=1e4) if time % 5 > 4 else lead(time)

    found = verdicts(car("Ego", 100, 15), flickering, seconds=30)
    assert found["time to restore a distance that another cut"].verdict == "fail"


def test_each_further_cut_in_brings_a_new_deadline():
    cuts = [drifting(MIDDLE + 3.5, MIDDLE, time, 1.5) for time in (1, 11, 21)]
    others = [car(f"Car{n}", 110 - 10 * n, 16, across=cut) for n, cut in enumerate(cuts)]
    found = verdicts(car("Ego", 100, 15), *others, seconds=30)
    assert found["time to restore a distance that another cut"].measured == pytest.approx(10, abs=1)


def test_moving_aside_and_back_is_no_weave_but_one_swerve_for_nobody_fails():
    def out_and_back(duration):
        def across(time):
            phase = tau * min(max(time - 5.0, 0.0) / duration, 1.0)
            return MIDDLE + 0.35 * (1 - cos(phase)), 0.35 * tau / duration * sin(phase)

        return failed(verdicts(car("Ego", 100, 15, across=across), seconds=16))

    assert (out_and_back(8.0), out_and_back(2.0)) == (set(), {"5.2.1"})


@pytest.mark.parametrize(
    ("braking", "to", "verdict"), [(9.0, 12.5, "fail"), (3.5, 10.0, "fail"), (2.5, 8.0, "pass")]
)
def test_a_jolt_or_firm_braking_on_an_empty_road_shows_in_the_speed_alone(braking, to, verdict):
    found = verdicts(car("Ego", 100, 15, (3.0, braking, to)))
    assert found["needless braking"].verdict == verdict


@pytest.mark.parametrize(
    ("kph", "changes", "measured"),
    [(60, (1.0, 2.0, 0.0), 60.0), (140, (0.5, 1.0, 30.0), 130.0)],
)
def test_the_speed_shown_against_the_limit_is_the_highest_that_was_not_inherited(
    kph, changes, measured
):
    check = verdicts(car("Ego", 100, kph / 3.6, changes), seconds=12.0)["5.1.2"]
    assert (check.verdict, check.measured) == ("pass", pytest.approx(measured, abs=0.5))
