"""The follower on the simulated vehicle alone, with no localization to learn anything."""

from collections import deque
from math import cos, inf, nan, pi, sin

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.gate_bench import DRIVING, STOPPING, GateBench

from alks_stack.core.config import Config
from alks_stack.core.geometry.plane import advance
from alks_stack.core.types.system import Mode
from alks_stack.core.types.trajectory import Trajectory
from alks_stack.core.types.vehicle import Chassis, MotionRequest, Odometry, Source
from alks_stack.core.types.world import Calibration, EgoState
from alks_stack.driving.control.envelope import Envelope
from alks_stack.driving.control.path import MOST_POINTS, locate
from alks_stack.simulation.scenario import Guidance
from alks_stack.simulation.vehicle.disturbances import Disturbance
from alks_stack.simulation.vehicle.dynamics import Vehicle
from alks_stack.simulation.world import Errors

CAR = Config().vehicle


def arc(curvature=0.0, y=0.0, length=2000.0, count=50):
    distances = [length * n / (count - 1) for n in range(count)]
    poses = zip(*(advance(0.0, y, 0.0, s, curvature * s) for s in distances), strict=True)
    return Trajectory(tuple(distances), *poses, *[(v,) * count for v in (curvature, 1.0, 0.0)])


class Loop:
    """The gate drives the vehicle along one fixed path."""

    def __init__(self, speed, path, pose_age=0.0, **errors):
        self.car = Vehicle(CAR, 1.0, Guidance(0.0, 0.0, 0.0, 0.0, speed), Errors(**errors))
        self.bench = GateBench(speed=speed).send(planner=MotionRequest(0.0, True)).activate()
        self.request = MotionRequest(0.0, True, trajectory=path)
        self.poses = deque(maxlen=1 + round(pose_age / 0.02))
        self.wrong = {}

    def run(self, duration, actuator=lambda accel: accel):
        """Returns the true errors. The true accelerations are in `accels`."""
        car, bench, errors = self.car, self.bench, []
        self.accels, self.commands = [], []
        for _ in range(round(duration / 0.02)):
            motion = car.speed, car.lateral_speed, car.accel, car.yaw_rate, car.steering_angle
            self.poses.append(ego := EgoState(car.x, car.y, car.heading, *motion))
            odometry = Odometry(0.0, *ego.pose, car.speed, car.lateral_speed, car.yaw_rate)
            bench.send(chassis=Chassis(0.0, car.speed, *motion[2:])).tell_speed(car.speed)
            bench.send(odometry=odometry._replace(**self.wrong))
            if "planner" in bench.sent:
                bench.send(planner=self.request._replace(ego=self.poses[0]))
            command = bench.run()
            for _ in range(2):
                car.step(actuator(command.accel), command.steering_angle)
            errors.append(locate(self.request.trajectory, ego, CAR.centre).error)
            self.accels.append(car.accel)
            self.commands.append(command)
        return errors


@pytest.mark.parametrize("speed", [3.0, 8.0, 16.7, 36.1])
@pytest.mark.parametrize(
    ("delay", "pose_age", "gain"), [(0.0, 0.0, 0.85), (0.1, 0.0, 1.15), (0.25, 0.08, 1.15)]
)
def test_an_error_is_closed_without_a_weave_before_anything_is_learnt(speed, delay, pose_age, gain):
    loop = Loop(speed, arc(y=0.5), pose_age, steering_delay=delay, steering_gain=gain)
    errors = loop.run(15.0)
    assert max(errors) < 0.15
    assert max(map(abs, errors[-100:])) < 0.03
    angles = [command.steering_angle for command in loop.commands[-100:]]
    assert max(angles) - min(angles) < 0.002


@pytest.mark.parametrize("speed", [8.0, 16.7, 36.1])
@pytest.mark.parametrize(("delay", "learnt"), [(0.12, 0.02), (0.0, 0.12), (0.3, 0.22)])
def test_a_delay_that_is_learnt_wrongly_causes_no_weave(speed, delay, learnt):
    loop = Loop(speed, arc(y=0.5), steering_delay=delay, steering_gain=1.1)
    loop.request = loop.request._replace(calibration=Calibration(steering_delay=learnt))
    assert max(map(abs, loop.run(12.0)[-100:])) < 0.03
    angles = [command.steering_angle for command in loop.commands[-100:]]
    assert max(angles) - min(angles) < 0.001


def test_a_steady_wind_and_a_crossfall_leave_no_error():
    loop = Loop(36.1, arc(), steering_delay=0.08)
    loop.car.disturb(Disturbance(crossfall=-0.025, wind=2.0))
    errors = loop.run(12.0)
    assert 0.05 < max(errors) < 0.35
    assert abs(errors[-1]) < 0.01


def test_taking_over_goes_on_with_the_trim_that_the_driver_held():
    assert max(map(abs, Loop(36.1, arc(), steering_offset=0.0035).run(5.0))) < 0.1


def test_the_command_reports_the_tracking_error():
    loop = Loop(20.0, arc(y=0.4))
    loop.run(0.02)
    assert loop.bench.commands[-1].tracking_error == pytest.approx(-0.4)


@pytest.mark.parametrize("wrong", [{}, {"x": nan}, {"x": 0.0, "y": 0.0}, {"heading": 1.0}])
def test_when_plans_cease_it_follows_the_last_path_whatever_the_odometry_says(wrong):
    loop = Loop(30.0, arc(1 / 900), steering_offset=0.00116, steering_gain=1.05)
    loop.run(8.0)
    loop.bench.silence("planner", "mrm")
    loop.wrong = wrong
    errors = loop.run(10.0)
    assert loop.car.speed == 0
    assert max(map(abs, errors)) < 0.3


@pytest.mark.parametrize("learnt", [Calibration(), Calibration(accel_gain=0.8, grade=-0.06)])
def test_the_planned_braking_is_delivered_on_a_descent_with_a_load(learnt):
    loop = Loop(36.1, arc(), mass_ratio=1.25)
    loop.car.disturb(Disturbance(grade=-0.06))
    loop.request = loop.request._replace(accel=-2.0, calibration=learnt)
    loop.run(1.0 if learnt.grade else 12.0)
    assert loop.accels[-1] == pytest.approx(-2.0, abs=0.06)


def test_late_brakes_are_not_taken_for_weak_ones():
    loop = Loop(36.1, arc(), brake_delay=0.2)
    loop.run(1.0)
    loop.request = loop.request._replace(accel=-3.6)
    loop.run(5.0)
    assert min(loop.accels) == pytest.approx(-3.6, abs=0.02)


def test_it_does_not_fight_a_vehicle_that_has_its_own_acceleration_loop():
    loop, trim = Loop(30.0, arc(), mass_ratio=1.25), 0.0

    def own_loop(accel):
        nonlocal trim
        trim += (accel - loop.car.accel) * 0.01 / 0.8
        return 0.8 * accel + trim

    loop.car.disturb(Disturbance(grade=-0.06))
    loop.request = loop.request._replace(accel=-1.5)
    loop.run(12.0, own_loop)
    assert loop.accels[200:] == pytest.approx([-1.5] * 400, abs=0.1)


def planned(accel=0.0, **learnt):
    calibration = Calibration(**learnt)
    return MotionRequest(0.0, True, accel, trajectory=arc(), calibration=calibration)


@pytest.mark.parametrize("grade", [-0.12, 0.12])
def test_at_standstill_the_brakes_hold_against_a_slope_of_either_sign(grade):
    bench = GateBench(speed=0.0).activate().send(planner=planned(-0.8, grade=grade))
    assert bench.run(0.2).accel == pytest.approx(-0.8 - 9.81 * 0.12, abs=0.01)


def test_no_allowance_takes_a_demand_past_the_limit_of_its_kind():
    heavy = {"grade": -0.1, "accel_gain": 0.7}
    bench = GateBench().activate().send(planner=planned(-4.5, **heavy), mrm=planned(-3.6, **heavy))
    command = bench.run()
    assert (command.accel, command.emergency) == (-5.0, False)
    assert bench.change("system", mode=Mode.MRM).run().accel == -4.0


ANY = st.floats() | st.floats(-2, 2)


@given(st.builds(Calibration, *[ANY | st.floats(-0.15, 0.15)] * 10), st.floats(-8.8, -0.51))
def test_whatever_was_learnt_braking_stays_braking_and_emergencies_pass_whole(learnt, accel):
    bench = GateBench().activate().send(planner=planned(accel)._replace(calibration=learnt))
    assert bench.run(0.1).accel < 0
    assert bench.change("planner", emergency=True).run().accel <= accel


@given(
    st.builds(Trajectory, *[st.lists(ANY, min_size=3, max_size=3).map(tuple)] * 7),
    st.builds(EgoState, *[ANY] * 8) | st.just(EgoState(speed=13.9)),
    st.builds(Calibration, *[ANY] * 10),
)
def test_no_trajectory_ego_or_calibration_opens_the_envelope(path, ego, learnt):
    bench = GateBench().activate()
    bench.change("planner", trajectory=path, ego=ego, calibration=learnt).run(0.6)
    assert not list(Envelope(Config()).breaches((c, 13.9) for c in bench.commands))
    assert all(-8.8 <= c.accel <= 3.0 and abs(c.tracking_error) < inf for c in bench.commands)


@pytest.mark.parametrize(
    "broken",
    [
        {"trajectory": arc()._replace(y=(nan,) * 50)},
        {"trajectory": arc()._replace(curvature=())},
        {"trajectory": arc()._replace(x=())},
        {"trajectory": arc()._replace(heading=(pi,) * 50)},
        {"trajectory": arc(y=30.0)},
        {"trajectory": arc(count=MOST_POINTS + 1)},
        {"trajectory": arc(), "ego": EgoState(heading=inf)},
    ],
)
def test_a_trajectory_that_cannot_be_followed_is_no_request(broken):
    bench = GateBench().activate().send(planner=DRIVING._replace(**broken), mrm=STOPPING)
    assert bench.run().source is Source.MRM


@pytest.mark.parametrize("count", [1, 2, 6])
def test_few_points_give_the_whole_arc_also_beyond_its_end(count):
    path = Trajectory(*(column[:count] for column in arc(1 / 200, length=100.0, count=6)))
    for s in range(-10, 150, 7):
        x, y, heading = advance(0.0, 0.0, 0.0, s, s / 200)
        point = locate(path, EgoState(x - 0.3 * sin(heading), y + 0.3 * cos(heading)), 0.0)
        assert (point.error, point.heading) == pytest.approx((0.3, heading), abs=1e-3)
