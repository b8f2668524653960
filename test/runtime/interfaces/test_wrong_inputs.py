"""The gate and each interface, told things that are not so."""

from contextlib import suppress
from dataclasses import replace
from math import inf, isfinite, nan

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.adapter_bench import AdapterBench, carla_tick, vehicle_info
from support.emulated_run import EmulatedHost
from support.gate_bench import FULL_BRAKING, GateBench

from alks_stack.core import topics
from alks_stack.core.config import Config
from alks_stack.core.types.cabin import Cabin
from alks_stack.core.types.system import Mode
from alks_stack.core.types.vehicle import Chassis, Source, VehicleCommand
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.evaluation.runs.emulation import with_emulator
from alks_stack.runtime.conversions import MalformedMessageError, encoder
from alks_stack.runtime.conversions.rosbags_backend import ROSBAGS
from alks_stack.simulation.emulators import EMULATORS

SPEED = 15 / 3.6
CARLA_CONTROL = "vehicle_control_cmd"


def carla():
    cabin = {"topic": "/cabin", "role": "cabin"}
    rig = AdapterBench("carla", "carla_model3", cabin="vehicle", sources=[cabin])
    rig.receive("vehicle_info", vehicle_info())
    return rig


def answer(rig, command, **ego):
    """One tick of the bridge."""
    now = command.stamp
    for name, message in zip(("vehicle_status", "odometry"), carla_tick(now, **ego), strict=True):
        with suppress(MalformedMessageError):
            rig.receive(name, message, now)
    rig.adapter.on_command(command)
    return rig.step(now, mode=Mode.ACTIVE)


@pytest.mark.parametrize("kind", list(EMULATORS))
@pytest.mark.parametrize("told", [SPEED, 3.6 * SPEED, -SPEED, 0.0, 99.0, 1e30, inf, nan])
@pytest.mark.parametrize("accel", [-0.05, -0.5, -2.0, -8.0])
def test_braking_never_reaches_the_vehicle_as_acceleration(kind, told, accel):
    """Every source tells the same wrong speed, so that no check can notice."""
    gate = GateBench(speed=told).change("planner", accel=accel).activate()
    rig, car = (
        carla() if kind == "carla" else AdapterBench(kind),
        EMULATORS[kind](Config(), ROSBAGS),
    )
    rig.speed = abs(told)
    car.buffer(topics.CHASSIS, Chassis(0.0, SPEED))
    car._override = False  # noqa: SLF001
    name = car.subscriptions[0].name.rpartition("/")[2]
    for _ in range(25):
        command = gate.run(0.04)
        rig.adapter.on_command(command)
        out = answer(rig, command, speed=told) if kind == "carla" else rig.step(command.stamp)
        if name in out:
            car.on_command(name, out[name], command.stamp)
        assert car.applied_command(command.stamp, command).accel <= accel / 2


@pytest.mark.parametrize("kind", ["ackermann", "autoware"])
@pytest.mark.parametrize("steering_report", [False, True])
def test_the_car_holds_its_curve_while_the_aebs_brakes(kind, steering_report):
    """Without the report, ackermann is as shipped: it reads nothing but the odometry."""
    request = with_emulator(
        kind, RunRequest("r157-4.2-on-a-curve", settings={"alks_enabled": False})
    )
    interface = dict(request.settings["interface"])
    unwanted = () if steering_report else ("ackermann_state", "steering_status")
    interface["sources"] = [s for s in interface["sources"] if not s["topic"].endswith(unwanted)]
    result = run(
        replace(request, settings={**request.settings, "interface": interface}), EmulatedHost
    )
    braking = [f for f in result.drive.frames if f.get(topics.COMMAND).source is Source.AEBS]
    first, last = braking[0].ego, braking[-1].ego
    distance = ((last.x - first.x) ** 2 + (last.y - first.y) ** 2) ** 0.5
    assert first.speed > 10
    assert abs(distance / (last.heading - first.heading)) == pytest.approx(250, rel=0.1)


def test_in_carla_the_stick_steers_on_while_the_aebs_brakes():
    rig, steered = carla(), []
    for command in (VehicleCommand(1.0), VehicleCommand(1.05, Source.AEBS, True, False, -8.0)):
        rig.receive("cabin", encoder(Cabin, ROSBAGS)(Cabin(command.stamp, steering_torque=3.0)))
        steered.append(answer(rig, command)[CARLA_CONTROL].steer)
    assert steered[0] == steered[1] < 0


def anything_in(kind):
    fields = [name for name, hint in kind.__annotations__.items() if hint is float]
    return st.dictionaries(st.sampled_from(fields[1:]), st.floats() | st.floats(-2, 40))


@given(st.lists(st.tuples(anything_in(Chassis), anything_in(Cabin), st.booleans()), max_size=8))
def test_whatever_chassis_and_cabin_say_the_command_is_finite_and_no_more_than_asked(steps):
    bench = GateBench().change("planner", accel=-0.3).activate()
    for chassis, cabin, aebs in steps:
        bench.change("chassis", **chassis).change("cabin", **cabin)
        bench.send(aebs=FULL_BRAKING._replace(active=aebs))
        bench.change("system", speed=abs(bench.sent["chassis"].speed)).run(0.1)
        for command in bench.commands:
            assert -8.8 <= command.accel <= -0.3
            assert isfinite(command.speed + command.steering_angle)
            assert abs(command.steering_angle) < 0.02


@pytest.mark.parametrize("pedal", [nan, inf, -1.0, 30.0])
def test_an_impossible_brake_pedal_does_not_brake(pedal):
    assert GateBench().activate().change("cabin", brake_pedal=pedal).run().accel == 0.5


@given(st.lists(st.tuples(*[st.floats() | st.floats(-5, 40)] * 3, anything_in(Cabin)), max_size=12))
def test_whatever_carla_reports_its_control_is_in_range_and_brakes(steps):
    rig = carla()
    answer(rig, VehicleCommand(0.95))
    for n, (speed, yaw_rate, accel, cabin) in enumerate(steps):
        command = VehicleCommand(1 + n / 20, Source.MRM, True, True, -2.5, 5.0, 0.01)
        rig.speed = abs(speed)
        rig.receive("cabin", encoder(Cabin, ROSBAGS)(Cabin(command.stamp, **cabin)))
        out = answer(rig, command, speed=speed, twist=(speed, 0, yaw_rate), accel=(accel, 0, 0))
        if control := out.get(CARLA_CONTROL):
            assert control.throttle == 0
            assert 0 < control.brake <= 1
            assert -0.02 < control.steer < 0


@pytest.mark.parametrize("accel", [-5.0, nan])
def test_a_wrong_acceleration_report_does_not_open_carlas_throttle(accel):
    rig = carla()
    for n in range(60):
        command = VehicleCommand(1 + n / 20, Source.PLANNER, True, True)
        control = answer(rig, command, accel=(accel, 0, 0))[CARLA_CONTROL]
    assert control.throttle < 0.1


def test_carla_is_braked_when_its_reports_cease():
    """The bridge would go on applying the last throttle."""
    rig = carla()
    assert answer(rig, VehicleCommand(1.0, Source.PLANNER, True, True, 1.0))[CARLA_CONTROL].throttle
    rig.adapter.on_command(VehicleCommand(1.25, Source.MRM, True, True, -3.6))
    control = rig.step(1.25)[CARLA_CONTROL]
    assert (control.throttle, control.brake > 0.1) == (0, True)
    assert CARLA_CONTROL not in rig.step(1.25)


@pytest.mark.parametrize("scale", [0.0, -1.0, 3.0, nan])
def test_a_wrong_yaw_rate_does_not_change_carlas_steering(scale):
    rig, steered = carla(), set()
    for n in range(40):
        command = VehicleCommand(1 + n / 20, Source.PLANNER, True, True, steering_angle=0.03)
        out = answer(rig, command, yaw=0.1 * n / 20, twist=(10, 0, 0.1 * scale))
        steered |= {out[CARLA_CONTROL].steer} if CARLA_CONTROL in out else set()
    assert len(steered) == 1
