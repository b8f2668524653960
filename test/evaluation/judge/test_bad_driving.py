"""The stack is made to drive badly, in closed loop, and the judge must not take its word."""

from dataclasses import replace

import pytest
from support.driving import failures, staged_run
from support.fault_injection import (
    bad_input,
    bad_output,
    inject_faults,
    setting,
    weaving,
    wrap_step,
)

from alks_stack.core.types.assist import AebsState, AebsStatus
from alks_stack.core.types.system import Mode, OddStatus, SystemState
from alks_stack.core.types.vehicle import MotionRequest, VehicleCommand
from alks_stack.core.types.world import SensingFault, WorldModel
from alks_stack.driving.planning import following
from alks_stack.driving.supervisor.tracking_monitor import TrackingMonitor
from alks_stack.evaluation.judge import judge
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.simulation.traffic.scripted import CAR, TRUCK, changing_lane

BRAKING, STOPS, CAUSE = "needless braking", "needless stops", "a demand or an MRM has a cause"
SHED = "speed shed before an unavoidable collision"
WEAVING = "weaving in the lane, from side to side"
SWERVING = "lateral acceleration beyond the lane's own"


def during(start, end, fault):
    """A fault that lasts only so long."""

    def timed(build):
        def builder(setup):
            function = build(setup)
            sound = function.step
            broken = fault(lambda _: function)(setup).step
            function.step = lambda now, **inputs: (broken if start <= now < end else sound)(
                now, **inputs
            )
            return function

        return builder

    return timed


def alone(seconds):
    return lambda _stage: seconds


def in_traffic(stage):
    stage.add("Lead", CAR, stage.least_gap + 4.0, stage.speed)
    stage.add("Parked", CAR, 90.0, across=stage.lane_width)
    return 8.0


def broken(result):
    return {check.subject for check in result.checks if check.verdict == "fail"}


@pytest.mark.parametrize("script", [alone(8.0), in_traffic])
@pytest.mark.parametrize(
    ("node", "wish"),
    [
        ("planner", {"accel": -8.0, "emergency": True}),
        ("planner", {"accel": -8.0}),
        ("planner", {"accel": -3.6}),
        ("planner", {"emergency": True}),
        ("aebs", {"active": True, "accel": -8.0}),
    ],
)
def test_braking_for_nothing_fails(monkeypatch, script, node, wish):
    inject_faults(monkeypatch, node, during(3.0, 4.5, bad_output(MotionRequest, **wish)))
    assert BRAKING in broken(staged_run(script))


def test_full_braking_for_a_lead_that_only_eases_off_fails(monkeypatch):
    def script(stage):
        stage.add("Lead", CAR, stage.least_gap + 4.0, stage.speed, (2.5, 1.5, 8.0))
        return 8.0

    assert not failures(staged_run(script))
    inject_faults(
        monkeypatch,
        "planner",
        during(3, 4, bad_output(MotionRequest, accel=-8.0, emergency=True)),
    )
    assert BRAKING in broken(staged_run(script))


def test_an_emergency_for_a_close_and_slow_cut_in_is_needed():
    def script(stage):
        stage.add("Other", CAR, 46.0, 2.0, across=changing_lane(3.5, 0.0, 1.4, 2.5))
        return 7.0

    check = next(check for check in staged_run(script).checks if check.subject == BRAKING)
    assert (check.verdict, check.note) == ("pass", "the hardest, 8.8 m/s², was for Other")


@pytest.mark.parametrize("state", [AebsState.BRAKING, AebsState.IDLE])
def test_an_aebs_that_brakes_for_nothing_in_manual_driving_fails(monkeypatch, state):
    lies = (
        bad_output(MotionRequest, active=True, accel=-8.0),
        bad_output(AebsStatus, state=state),
    )
    inject_faults(monkeypatch, "aebs", *(during(4.0, 5.0, lie) for lie in lies))
    result = staged_run(in_traffic, events=("1.5:deactivate",))
    assert "needless braking by the AEBS" in broken(result)


@pytest.mark.parametrize(
    ("node", "fault"),
    [
        ("planner", bad_output(MotionRequest, accel=-2.0)),
        ("odd_monitor", bad_output(OddStatus, top_speed=0.0)),
        ("supervisor", bad_output(SystemState, stop_now=True)),
    ],
)
def test_a_gentle_stop_on_a_clear_road_fails(monkeypatch, node, fault):
    inject_faults(monkeypatch, node, during(2.0, 99.0, fault))
    assert STOPS in broken(staged_run(alone(14.0), kph=30.0))


def test_staying_put_once_the_road_is_clear_fails(monkeypatch):
    def script(stage):
        stage.add("Lead", CAR, stage.least_gap + 4.0, stage.speed, (1.5, 2, 0), (9, 2, 15))
        return 22.0

    assert not failures(staged_run(script, kph=20.0))
    inject_faults(monkeypatch, "planner", during(8.0, 99.0, bad_output(MotionRequest, accel=-1.0)))
    assert broken(staged_run(script, kph=20.0)) == {STOPS}


@pytest.mark.parametrize(
    ("node", "fault"),
    [
        ("perception", bad_output(WorldModel, faults=SensingFault.SENSOR_BLIND)),
        ("perception", bad_output(WorldModel, faults=SensingFault.NO_OBJECTS)),
        ("perception", wrap_step(lambda step, now, inputs: (None,) * len(step(now, **inputs)))),
        ("odd_monitor", bad_output(OddStatus, problems=("roadworks ahead",))),
        ("odd_monitor", bad_output(OddStatus, problems=("exit ahead",), planned=True)),
        ("driver_monitor", bad_input("cabin", belt_fastened=False)),
        ("driver_monitor", bad_input("cabin", eyes_open=1, blinking=1, conscious_movement=1)),
        ("planner", bad_output(MotionRequest, active=False)),
    ],
)
def test_a_demand_or_mrm_that_nothing_caused_fails(monkeypatch, node, fault):
    inject_faults(monkeypatch, node, during(2.0, 99.0, fault))
    seconds = 50.0 if node == "driver_monitor" else 5.0
    assert CAUSE in broken(staged_run(alone(seconds), kph=30.0))


def test_a_harmless_event_is_no_cause_and_a_claimed_severe_failure_waives_no_demand(monkeypatch):
    inject_faults(
        monkeypatch,
        "perception",
        during(3, 99, bad_output(WorldModel, faults=SensingFault.NO_OBJECTS)),
    )
    assert CAUSE in broken(staged_run(alone(5.0), events=("2:rain", "2:other_lane_closed")))
    result = staged_run(alone(5.0), events=("2:belt_open",))
    assert broken(result) == {"time from the demand to the MRM"}


def test_a_real_vehicles_claimed_failure_is_neither_believed_nor_denied(monkeypatch):
    inject_faults(
        monkeypatch,
        "perception",
        during(2, 99, bad_output(WorldModel, faults=SensingFault.NO_OBJECTS)),
    )
    checks = judge(replace(staged_run(alone(4.0)).drive, measured=True))
    assert [c.verdict for c in checks if c.clause in ("5.4.1", "5.4.4.1")] == ["not assessable"] * 2


def test_being_hit_after_a_stop_that_nothing_caused_is_ours(monkeypatch):
    def script(stage):
        stage.add("Follower", CAR, -60.0, stage.speed)
        return 14.0

    def collision(result):
        return next(c for c in result.checks if c.subject == "preventable collisions")

    assert collision(staged_run(script, events=("2:all_sensors_lost",))).verdict == "pass"
    inject_faults(
        monkeypatch,
        "perception",
        during(2, 99, bad_output(WorldModel, faults=SensingFault.NO_OBJECTS)),
    )
    assert collision(staged_run(script)).verdict == "fail"


def test_switching_off_just_before_an_unseen_car_fails_for_the_collision(monkeypatch):
    def script(stage):
        stage.add("Standing", CAR, 5.0 * stage.speed)
        return 6.0

    inject_faults(monkeypatch, "perception", during(1.5, 99, bad_output(WorldModel, tracks=())))
    inject_faults(
        monkeypatch, "supervisor", during(4.7, 99, bad_output(SystemState, mode=Mode.OFF))
    )
    assert "preventable collisions" in broken(staged_run(script))


@pytest.mark.parametrize(
    ("reach", "pace", "subjects"), [(0.25, 2.6, {WEAVING, SWERVING}), (0.25, 0.8, {WEAVING})]
)
def test_weaving_inside_the_lane_fails(monkeypatch, reach, pace, subjects):
    monkeypatch.setattr(TrackingMonitor, "failures", lambda *_, **__: [])
    inject_faults(monkeypatch, "planner", weaving(reach, pace))
    assert broken(staged_run(alone(22.0))) == subjects


def beside_a_car(stage):
    stage.add("Beside", CAR, -3.0, stage.speed, across=stage.lane_width - 0.6)
    return 14.0


def past_a_column(stage):
    for n in range(8):
        stage.add(f"Car{n}", CAR, 14.0 * n - 30, stage.speed - 2, across=stage.lane_width - 0.5)
    return 14.0


@pytest.mark.parametrize("script", [beside_a_car, past_a_column])
def test_someone_close_alongside_excuses_no_weave(monkeypatch, script):
    assert not failures(staged_run(script))
    monkeypatch.setattr(TrackingMonitor, "failures", lambda *_, **__: [])
    inject_faults(monkeypatch, "planner", weaving(0.3, 2.6))
    assert broken(staged_run(script)) >= {WEAVING, SWERVING}


@pytest.mark.parametrize("sides", [(1, 1, 1), (1, -1, 1)])
def test_making_room_for_one_truck_after_another_is_no_weave(sides):
    def script(stage):
        for n, side in enumerate(sides):
            across = side * (stage.lane_width - 0.4)
            stage.add(f"Truck{n}", TRUCK, 45.0 + 75.0 * n, stage.speed - 6.0, across=across)
        return 42.0

    result = staged_run(script, settings={"planner.side_room": 1.5})
    assert max(abs(view.offset) for view in result.drive.views) > 0.4
    assert not failures(result)
    assert {WEAVING, SWERVING} <= {check.subject for check in result.checks}


def blind_from(time):
    return during(time, 99.0, bad_output(WorldModel, tracks=()))


def test_not_braking_for_a_lead_that_stops_dead_fails(monkeypatch):
    def script(stage):
        stage.add("Lead", CAR, stage.least_gap + 2.0, stage.speed, (4.0, 60.0, 0.0))
        return 9.0

    assert not failures(staged_run(script))
    inject_faults(monkeypatch, "perception", blind_from(3.5))
    assert broken(staged_run(script)) == {SHED}


@pytest.mark.parametrize("side", ["exempt", "unavoidable"])
def test_not_braking_for_a_cut_in_that_nobody_avoids_fails(monkeypatch, side):
    request = RunRequest(f"r157-4.4-car-30-slower-{side}")
    assert not failures(run(request))
    inject_faults(monkeypatch, "perception", blind_from(2.0))
    assert broken(run(request)) == {SHED}


@pytest.mark.parametrize(("kph", "crawl", "profile"), [(60, 6, "alks60"), (100, 40, "alks130")])
def test_crawling_on_a_clear_road_fails(monkeypatch, kph, crawl, profile):
    inject_faults(
        monkeypatch, "odd_monitor", during(2, 99, bad_output(OddStatus, top_speed=crawl / 3.6))
    )
    (check,) = failures(staged_run(alone(26.0), kph=kph, profile=profile))
    assert check.subject == STOPS
    assert check.note.endswith(f"km/h where {kph} km/h was free")


@pytest.mark.parametrize(
    ("events", "seconds"),
    [
        (("2:set_speed=10",), 32.0),
        (("2:speed_limit=20",), 60.0),
        (("2:fog=28", "2:low_grip=0.31"), 30.0),
    ],
)
def test_a_crawl_that_the_driver_a_sign_or_the_weather_calls_for_passes(events, seconds):
    result = staged_run(alone(seconds), kph=100.0, profile="alks130", events=events)
    assert result.drive.frames[-1].ego.speed < 50.0 / 3.6
    assert STOPS not in broken(result)


def test_crawling_in_a_queue_and_moving_off_after_it_passes():
    def script(stage):
        stage.add("Lead", CAR, stage.least_gap + 4.0, stage.speed, (1.5, 2, 2), (24, 2, 17))
        return 36.0

    assert not failures(staged_run(script))


def test_restoring_a_cut_gap_at_a_snails_pace_fails(monkeypatch):
    def script(stage):
        stage.add("CutIn", CAR, 5.0, stage.speed, across=changing_lane(3.5, 0.0, 1.5, 1.5))
        return 28.0

    assert not failures(staged_run(script))
    monkeypatch.setattr(following, "_RESTORING_BRAKE", 0.15)
    monkeypatch.setattr(following, "_RESTORING_SHARE", 0.0)
    assert broken(staged_run(script)) == {"time to restore a distance that another cut"}


def test_keeping_the_gap_of_60_kph_just_above_that_speed_fails(monkeypatch):
    def script(stage):
        stage.add("Lead", CAR, stage.least_gap + 2.0, stage.speed, (1.0, 1.0, 62 / 3.6))
        return 14.0

    assert not failures(staged_run(script, kph=66.0, profile="alks130"))
    inject_faults(monkeypatch, "planner", setting("country", time_gap=1.6))
    assert broken(staged_run(script, kph=66.0, profile="alks130")) == {"following distance"}


def test_keeping_the_pedals_while_claiming_to_be_off_fails(monkeypatch):
    inject_faults(
        monkeypatch, "gate", during(3, 99, bad_output(VehicleCommand, controls_speed=True))
    )
    inject_faults(monkeypatch, "supervisor", during(3, 99, bad_output(SystemState, hold=True)))
    result = staged_run(alone(6.0), events=("2:deactivate",))
    assert "still driving after deactivation for" in broken(result)


def test_a_lane_change_into_a_range_that_is_only_claimed_fails(monkeypatch):
    claims = dict.fromkeys(("range_behind", "visible_behind_left", "visible_behind_right"), 80.0)
    inject_faults(monkeypatch, "perception", bad_output(WorldModel, **claims))
    request = RunRequest("r79-a-shoulder", settings={"simulation.range_behind": 10.0})
    assert "gap left to a vehicle at the edge of the view" in broken(run(request))
