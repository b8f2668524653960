from math import inf, nan

import pytest
from support.supervisor_bench import AT_THE_WHEEL, SupervisorBench, car

from alks_stack.core.types.cabin import Cue
from alks_stack.core.types.hmi import Sound
from alks_stack.core.types.system import Mode

HANDS = {"hands_on_wheel": True}


@pytest.mark.parametrize(
    ("controls", "delay", "reason"),
    [
        ({**HANDS, "alks_button": True}, 0.6, "DEDICATED_CONTROL"),
        ({**AT_THE_WHEEL, "steering_torque": -3.0}, 0.2, "STEERING_OVERRIDE"),
        ({**HANDS, "steering_torque": 5.0}, 0.5, "STEERING_OVERRIDE"),
        ({**HANDS, "brake_pedal": 0.2}, 0.0, "BRAKE_OVERRIDE"),
        ({**HANDS, "accelerator": 0.2}, 0.0, "ACCELERATOR_OVERRIDE"),
    ],
)
def test_each_way_of_deactivating(controls, delay, reason):
    cockpit = SupervisorBench().activate().change("cabin", **controls)
    assert cockpit.time_until(Mode.OFF) == pytest.approx(delay)
    assert (cockpit.hmi.deactivated, cockpit.hmi.sound) == (True, Sound.DEACTIVATED)
    assert cockpit.events[-1] == ("DEACTIVATION", reason)
    assert cockpit.run(2.0).mode is Mode.OFF


@pytest.mark.parametrize(
    "controls",
    [
        {"alks_button": True},
        {"steering_torque": 9.0},
        {**HANDS, "steering_torque": 4.0},
        {**HANDS, "brake_pedal": 0.05, "accelerator": 0.05},
        AT_THE_WHEEL,
    ],
)
def test_nothing_else_deactivates(controls):
    assert SupervisorBench().activate().change("cabin", **controls).run(3.0).mode is Mode.ACTIVE


def test_the_press_that_activates_never_deactivates_however_long():
    cockpit = SupervisorBench().change("cabin", **AT_THE_WHEEL).run(1.0)
    assert cockpit.press(duration=3.0).mode is Mode.ACTIVE


def test_a_pedal_that_is_pressed_refuses_activation():
    assert (
        "accelerator"
        in SupervisorBench().change("cabin", accelerator=0.3).run(1.0).press().hmi.refusal
    )


def test_braking_less_than_the_system_only_brings_a_demand():
    cockpit = SupervisorBench().activate().change("command", accel=-3.0)
    cockpit.change("cabin", brake_pedal=0.2, **HANDS).run(1.0)
    assert (cockpit.mode, cockpit.state.driver_brakes) == (Mode.TRANSITION, False)


def test_pedals_without_the_wheel_act_and_bring_a_demand():
    cockpit = SupervisorBench().activate().change("cabin", accelerator=0.5).run(0.05)
    assert (cockpit.mode, cockpit.state.accel_wish) == (Mode.TRANSITION, 1.5)
    assert cockpit.change("cabin", accelerator=0.0, brake_pedal=0.5).run(0.05).state.driver_brakes


def test_taking_the_wheel_answers_a_demand_only_if_attentive():
    cockpit = SupervisorBench().demand().change("cabin", **HANDS)
    assert cockpit.time_until(Mode.OFF, 3.0) == inf
    assert cockpit.change("cabin", gaze_on_mirrors=Cue.YES).time_until(Mode.OFF) <= 0.3
    assert cockpit.hmi.sound is Sound.NONE, "the demand has sounded already"


def test_hands_that_rested_on_the_wheel_are_no_answer_until_they_guide_it():
    cockpit = SupervisorBench().change("cabin", **AT_THE_WHEEL).demand()
    assert cockpit.time_until(Mode.OFF, 3.0) == inf
    assert cockpit.change("cabin", steering_torque=1.5).time_until(Mode.OFF) <= 0.3


def test_an_emergency_suppresses_the_accelerator_and_puts_off_deactivation():
    cockpit = SupervisorBench().activate().change("command", emergency=True)
    cockpit.change("cabin", accelerator=1.0, **HANDS).run(1.0)
    assert (cockpit.mode, cockpit.state.accel_wish) == (Mode.TRANSITION, 0.0)
    assert cockpit.events.count(("INPUT_SUPPRESSED", "NONE")) == 1
    assert cockpit.change("command", emergency=False).time_until(Mode.OFF) == 0


def test_the_driver_may_swerve_in_an_emergency():
    cockpit = SupervisorBench().activate().change("command", emergency=True).run(0.1)
    assert cockpit.change("cabin", steering_torque=4.0, **AT_THE_WHEEL).time_until(Mode.OFF) <= 0.2
    assert ("EMERGENCY_END", "NONE") in cockpit.run(0.1).events


@pytest.mark.parametrize(("torque", "delay"), [(4.0, 1.2), (-4.0, 0.2)])
def test_steering_into_a_vehicle_alongside_is_held_back_for_a_second(torque, delay):
    cockpit = SupervisorBench().activate().change("world", tracks=(car(1.0, 3.4, 16.0),))
    cockpit.change("cabin", steering_torque=torque, **AT_THE_WHEEL)
    assert cockpit.time_until(Mode.OFF) == pytest.approx(delay)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *((pedal, v) for pedal in ("brake_pedal", "accelerator") for v in (nan, inf, -1.0, 30.0)),
        *(("steering_torque", v) for v in (nan, inf, -inf)),
        *(("set_speed", v) for v in (inf, -12.0, 1200.0)),
    ],
)
def test_an_impossible_control_asks_for_nothing_and_brings_a_demand(field, value):
    cockpit = SupervisorBench().change("cabin", set_speed=12.0, hands_on_wheel=True).activate()
    state = cockpit.change("cabin", **{field: value}).run(1.0).state
    assert (state.mode, state.accel_wish, state.driver_brakes) == (Mode.TRANSITION, 0, False)
    assert state.top_speed == 12.0
    assert field in cockpit.hmi.cause


def test_the_other_controls_still_override_beside_an_impossible_one():
    cockpit = SupervisorBench().activate().change("cabin", accelerator=nan).run(0.5)
    assert cockpit.change("cabin", hands_on_wheel=True, brake_pedal=1.2).run(0.1).mode is Mode.OFF


def test_the_set_speed_outlasts_a_silent_cabin():
    cockpit = SupervisorBench().change("cabin", set_speed=12.0).activate()
    cockpit.silent.add("cabin")
    assert cockpit.run(1.0).state.top_speed == 12.0
