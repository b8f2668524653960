"""The AEBS with the simulated vehicle and noisy sensors, beyond the regulation's own tests."""

from math import cos, pi, sin

import pytest
from support.assist import manual_run, strongest_reaction

from alks_stack.core.types.assist import AebsState
from alks_stack.core.units import KPH
from alks_stack.evaluation.catalogue.proving_ground import MARK
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.simulation.openscenario import load_variations
from alks_stack.simulation.traffic.paths import on_path
from alks_stack.simulation.traffic.scripted import BICYCLE, CAR, PEDESTRIAN, moving


def bend(radius, kph, shape, pace=0.0):
    speed = kph * KPH

    def script(ground):
        path = ground.path((1.0, 1 / radius), (200.0, 1 / radius))
        target = on_path(path, "Target", shape, moving(9.0 + 3.5 * (speed - pace), pace), 0.0)
        return ground.driving(path, moving(5.0, speed), [target], 5.5)

    return script


@pytest.mark.parametrize(
    "script",
    [bend(25, 30, CAR), bend(-80, 50, PEDESTRIAN), bend(100, 60, BICYCLE, 4.0)],
    ids=["car", "pedestrian", "bicycle"],
)
def test_it_stops_for_what_is_in_its_path_on_a_curve(script):
    assert manual_run(script, settings={"aebs_enabled": False}).collision
    assert not manual_run(script).collision


def test_a_car_straight_ahead_is_no_threat_when_the_path_bends_away():
    def script(ground):
        path = ground.path((1.0, 1 / 40), (200.0, 1 / 40))
        x, y, heading = path.pose(20.0)
        pose = x + 17.0 * cos(heading), y + 17.0 * sin(heading), heading
        ahead = CAR.body("Target", pose, 0.0, 0.0)
        return ground.driving(path, moving(2.0, 40 * KPH), [lambda _now: ahead], 4.0)

    assert strongest_reaction(manual_run(script)) is AebsState.IDLE


def test_it_stops_for_a_pedestrian_in_the_road_that_it_turns_into():
    def script(ground):
        path = ground.path((3.0, 1 / 9), (11.0, 1 / 9), (3.0, 0.0))
        person = on_path(path, "Target", PEDESTRIAN, moving(16.0), 0.0)
        return ground.driving(path, moving(-5.0, 15 * KPH), [person], 6.0)

    assert manual_run(script, settings={"aebs_enabled": False}).collision
    assert not manual_run(script).collision


def test_it_avoids_a_lead_that_brakes_hard():
    speed = 60 * KPH

    def script(ground):
        along = moving(MARK + 1.6 * speed + CAR.length / 2, speed, (1.0, 9.0, 0.0))
        return ground.straight(MARK, speed, [ground.actor("Target", CAR, along, 0.0)], 6.0)

    result = manual_run(script)
    assert strongest_reaction(result) is AebsState.BRAKING
    assert not result.collision


def test_it_leaves_a_driver_alone_who_brakes_in_time():
    speed = 50 * KPH

    def script(ground):
        car = ground.actor("Target", CAR, MARK + CAR.length / 2, 0.0)
        start = -ground.vehicle.front - 2.0 - speed * speed / (2 * 3.0) - speed
        return ground.driving(ground.path(), moving(start, speed, (1.0, 3.0, 0.0)), [car], 7.0)

    result = manual_run(script)
    assert result.drive.encounters[0].clearance < 2.5
    assert strongest_reaction(result) is AebsState.IDLE


def test_oncoming_traffic_in_its_own_lane_is_no_threat():
    def script(ground):
        car = ground.actor("Target", CAR, moving(MARK + 100.0, -20.0), -2.8, pi)
        return ground.straight(MARK, 20.0, [car], 3.5)

    assert strongest_reaction(manual_run(script)) is AebsState.IDLE


@pytest.mark.parametrize(("ego", "other"), [("60", "10"), ("130", "40")])
def test_beside_the_alks_a_slow_car_that_holds_its_lane_is_no_threat(ego, other):
    parameters = {"ego_kph": ego, "other_kph": other, "dx0_m": "10", "vy_mps": "0"}
    result = run(RunRequest("annex3-cut-in", parameters, "alks130"))
    assert result.drive.engaged
    assert strongest_reaction(result) is AebsState.IDLE


@pytest.mark.parametrize(
    "family", ["CCRb", "CCFtap", "CPFA", "CPTAfo", "CPNCO", "CBNAO", "CPRA_Cm"]
)
def test_euro_ncap_cases_collide_without_it_and_not_with_it(shared_data, family):
    files = (shared_data / "scenarios/euro_ncap").rglob(f"Variations/*{family}*Variation*.xosc")
    variations = load_variations(min(files))
    case = list(variations)[-1]
    for enabled in (False, True):
        settings = {"alks_enabled": False, "aebs_enabled": enabled, "simulation.time_limit": 20.0}
        assert run(RunRequest(variations.scenario, case, settings=settings)).collision != enabled
