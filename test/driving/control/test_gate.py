from math import inf, isfinite, nan

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.gate_bench import DRIVING, FULL_BRAKING, STOPPING, GateBench

from alks_stack.core.types.cabin import Cabin
from alks_stack.core.types.system import Mode
from alks_stack.core.types.vehicle import Indicator, MotionRequest, Source

ORDINARY = pytest.approx(-2.5, abs=0.05)  # The bench does not slow, so a little is added.


@pytest.fixture
def active():
    return GateBench().activate()


def test_while_the_system_is_off_the_driver_has_every_control():
    command = GateBench().run()
    assert command.source is Source.DRIVER
    assert (command.controls_speed, command.controls_steering) == (False, False)


def test_the_mrm_takes_the_place_of_the_planner_with_its_signals(active):
    changing = STOPPING._replace(hazard=False, indicator=Indicator.RIGHT)
    command = active.change("system", mode=Mode.MRM).send(mrm=changing).run()
    assert (command.source, command.accel, command.indicator) == (Source.MRM, -2, Indicator.RIGHT)


@pytest.mark.parametrize("mode", list(Mode))
def test_emergency_braking_passes_whole_in_its_first_cycle(active, mode):
    command = active.change("system", mode=mode).send(mrm=STOPPING, aebs=FULL_BRAKING).run()
    assert (command.source, command.accel) == (Source.AEBS, -8.8)
    assert command.emergency_brake_signal
    assert command.controls_steering == (mode is not Mode.OFF)
    assert command.stopping == (mode is Mode.MRM)


def test_without_the_supervisor_it_calls_for_a_stop_although_the_aebs_brakes_harder(active):
    command = active.silence("system").send(aebs=FULL_BRAKING).run(0.3)
    assert (command.source, command.stopping) == (Source.AEBS, True)


@pytest.mark.parametrize("accel", [nan, -inf, 2.0])
def test_an_aebs_request_that_is_no_braking_leaves_the_driver_alone(accel):
    assert GateBench().send(aebs=FULL_BRAKING._replace(accel=accel)).run().source is Source.DRIVER


def test_when_every_input_stops_at_50_kph_the_brake_command_goes_out(active):
    assert active.silence().run(0.24).accel < 0
    command = active.run(6.0)
    assert (command.source, command.speed) == (Source.GATE, 0.0)
    assert command.accel == pytest.approx(-3.6)
    assert command.hazard
    assert all(c.controls_speed and c.steering_angle > 0 for c in active.commands)


@pytest.mark.parametrize("field", ["accel", "curvature", "road_curvature"])
@pytest.mark.parametrize("value", [nan, inf])
def test_one_request_that_is_not_a_number_ends_the_drive(active, field, value):
    assert active.change("planner", **{field: value}).run().source is Source.GATE
    command = active.send(planner=DRIVING).run(2.0)
    assert (command.source, command.accel) == (Source.GATE, ORDINARY)


@pytest.mark.parametrize("skew", [-20.0, 20.0])
def test_a_request_from_another_clock_is_no_request(active, skew):
    active.silence("planner").held["planner"] = DRIVING._replace(stamp=active.now + skew)
    assert active.run().source is Source.GATE


@pytest.mark.parametrize("node", ["planner", "system"])
def test_a_node_that_comes_back_does_not_end_the_stop_but_off_does(active, node):
    message = active.sent[node]
    active.silence(node).run(0.3)
    assert active.send(mrm=STOPPING, **{node: message}).run(1.0).source is Source.MRM
    assert active.change("system", mode=Mode.OFF).run().source is Source.DRIVER
    assert active.change("system", mode=Mode.ACTIVE).run().source is Source.PLANNER


def test_without_the_mrm_node_the_planner_steers_and_may_brake_harder(active):
    steered = pytest.approx(active.run().steering_angle, rel=0.05)
    command = active.change("system", mode=Mode.MRM).run(1.5)
    assert (command.source, command.accel, command.steering_angle) == (
        Source.GATE,
        ORDINARY,
        steered,
    )
    assert active.change("planner", accel=-7.0, emergency=True).run().accel <= -7.0


def test_emergency_braking_is_carried_through_when_its_source_dies(active):
    active.change("planner", accel=-7.0, emergency=True).run()
    active.silence().run(1.0)
    assert {command.accel for command in active.commands} == {-7.0}


def test_a_stop_never_speeds_up(active):
    assert active.change("system", mode=Mode.MRM).send(mrm=DRIVING).run().accel == 0


def test_the_brake_pedal_adds_to_the_command_and_is_no_emergency_manoeuvre(active):
    command = active.change("cabin", brake_pedal=0.75).run()
    assert command.accel == pytest.approx(-6.6)
    assert not command.emergency


@pytest.mark.parametrize("mode", [Mode.ACTIVE, Mode.TRANSITION, Mode.MRM])
def test_a_gate_that_starts_in_mid_drive_stops_the_vehicle(mode):
    command = GateBench(mode).run(1.0)
    assert (command.source, command.accel) == (Source.GATE, ORDINARY)


def test_a_gate_that_starts_during_a_stop_with_no_supervisor_goes_on_with_it():
    assert GateBench().silence("system").send(mrm=STOPPING).run().source is Source.MRM


def test_a_new_gate_hands_nothing_to_the_driver_before_it_has_listened():
    bench = GateBench().silence("system", "mrm")
    assert bench.run(0.9) is None
    assert bench.run(0.2).source is Source.DRIVER


def test_the_hold_after_a_stop_outlasts_the_supervisor_until_a_fresh_accelerator_press():
    bench = GateBench().change("system", hold=True, hazard=True).change("chassis", speed=0.0)
    bench.change("cabin", accelerator=0.5).run()
    command = bench.silence("system").run(5.0)
    assert (command.source, command.controls_steering, command.hazard) == (Source.GATE, False, True)
    assert command.accel < 0
    bench.change("cabin", accelerator=0.0).run()
    command = bench.change("cabin", accelerator=0.5).run()
    assert (command.source, command.hazard) == (Source.DRIVER, True)
    assert not bench.change("cabin", hazard_button=True).run().hazard


CONTROLS = [
    {"steering_torque": -6.0},
    {"brake_pedal": 0.3},
    {"accelerator": 0.3},
    {"alks_button": True},
]


@pytest.mark.parametrize("control", CONTROLS)
def test_with_the_supervisor_dead_the_driver_overrides_at_the_gate(active, control):
    system = active.sent["system"]
    active.silence("system").run(0.5)
    assert active.change("cabin", **control).run(1.0).controls_steering, "not without the wheel"
    assert active.change("cabin", hands_on_wheel=True).run(0.7).source is Source.DRIVER
    thawed = active.send(cabin=Cabin(0.0), system=system, mrm=STOPPING).run(1.0)
    assert thawed.source is Source.DRIVER, "a supervisor that wakes up takes nothing back"


@pytest.mark.parametrize("control", CONTROLS)
def test_a_slumped_driver_overrides_nothing(active, control):
    active.change("cabin", hands_on_wheel=True, **control).run()
    assert active.silence("system").run(3.0).source is Source.GATE


def test_a_living_supervisor_alone_decides_on_overrides(active):
    active.run(0.1)
    command = active.change("cabin", hands_on_wheel=True, steering_torque=8.0).run(2.0)
    assert command.source is Source.PLANNER


def test_a_clock_that_jumps_back_during_a_demand_is_no_failure(active):
    active.change("system", mode=Mode.TRANSITION).run()
    assert active.jump_clock(0.0).source is Source.PLANNER
    assert active.run(1.0).source is Source.PLANNER


def test_silence_after_a_clock_jump_is_still_noticed(active):
    active.silence().jump_clock(0.0)
    assert active.run(0.24).source is Source.GATE


def test_a_clock_that_keeps_jumping_hides_no_silence(active):
    active.silence()
    assert [active.jump_clock(to) for to in (20.0, 19.0, 18.0)][-1].source is Source.GATE


@given(st.lists(st.tuples(st.sampled_from(Mode), *[st.floats()] * 4), max_size=12))
def test_whatever_comes_in_the_command_is_finite_and_within_the_vehicles_limits(steps):
    bench = GateBench()
    bench.run()
    for mode, accel, curvature, speed, pedal in steps:
        request = MotionRequest(0.0, True, accel, curvature, curvature)
        bench.send(planner=request, mrm=request, aebs=request).change("system", mode=mode)
        command = bench.change("chassis", speed=speed).change("cabin", brake_pedal=pedal).run()
        assert -8.8 <= command.accel <= 3.0
        assert abs(command.steering_angle) <= 0.6
        assert isfinite(command.speed)


def test_beside_another_publisher_the_aebs_starts_nothing_in_manual_driving(active):
    by_hand = GateBench().send(aebs=FULL_BRAKING)
    for bench in (active.send(aebs=FULL_BRAKING), by_hand):
        bench.held["conflict"] = "/player publishes /alks/world"
    assert (active.run().source, by_hand.run().source) == (Source.AEBS, Source.DRIVER)
