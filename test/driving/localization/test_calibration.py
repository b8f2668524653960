"""What localization learns of a simulated vehicle whose errors are known to the test."""

from math import nan, radians, sin, tau
from random import Random

import numpy as np
import pytest

from alks_stack.core.config import load_config
from alks_stack.core.types.raw import Imu
from alks_stack.core.types.vehicle import Chassis, VehicleCommand
from alks_stack.core.types.world import Calibration
from alks_stack.core.units import GRAVITY
from alks_stack.driving.localization.ego_estimator import EgoEstimator
from alks_stack.driving.localization.pose_filter import difference
from alks_stack.driving.localization.transforms import TransformTree
from alks_stack.simulation.scenario import Guidance
from alks_stack.simulation.sensors.ego_sensors import PoseSensor
from alks_stack.simulation.vehicle.disturbances import Disturbance
from alks_stack.simulation.vehicle.dynamics import STEP, Vehicle
from alks_stack.simulation.world import draw_world


def corrections(t):
    """Up to 0.15 m/s² of lateral acceleration at 30 m/s."""
    return 0.0005 * sin(tau * t / 3) + 0.0003 * sin(tau * t / 1.3)


class Drive:
    """Open loop. The estimator is told the configuration, and none of the errors."""

    def __init__(self, speed=30.0, settings=(), **errors):
        values = {f"simulation.errors.{name}": value for name, value in errors.items()}
        config = load_config(values={"simulation.world": "exact", **dict(settings), **values})
        world = draw_world(config.simulation, "0")
        self.road = Disturbance(world.errors.grade, world.errors.crossfall, 0.0)
        start = Guidance(0.0, 0.0, 0.0, 0.0, speed)
        self.car = Vehicle(config.vehicle, 0.9, start, world.errors, self.road)
        self.ego = EgoEstimator(config, TransformTree(()))
        self._pose, self._steps = PoseSensor(world, self.car), 0
        self.errors = []  # of the estimated pose and of the reported one, in each cycle

    def go(self, duration, steering=None, accel=None, *, engaged=True, imu=False, reports=None):
        """`steering` and `accel` are functions of the time. `reports` changes the chassis's."""
        car = self.car
        for step in range(self._steps, self._steps + round(duration / STEP)):
            t = step * STEP
            angle, demand = steering(t) if steering else 0.0, accel(t) if accel else 0.0
            if step % 5 == 0:
                # Perception runs before the gate, so it sees the last cycle's acceleration.
                before = accel(t - STEP) if accel else 0.0
                command = VehicleCommand(t, 1, engaged, engaged, before, 0.0, angle)
                chassis = Chassis(t, car.speed, car.accel, car.yaw_rate, car.steering_angle)
                self._sense(t, reports(chassis) if reports else chassis, command, imu=imu)
            car.step(demand, angle)
            self._pose.record()
        self._steps = step + 1
        return self.ego.calibration

    def _sense(self, t, chassis, command, *, imu):
        car, odometry = self.car, self._pose.odometry(t)
        forward = car.accel + GRAVITY * self.road.grade
        left = car.speed * car.yaw_rate + GRAVITY * self.road.crossfall
        felt = Imu(t, "base_link", (forward, left, GRAVITY), (0.0, 0.0, car.yaw_rate))
        self.ego.update(t, odometry, chassis, felt if imu else None, command, engaged=True)
        assert not self.ego.problems
        true = car.x, car.y, car.heading
        self.errors.append(
            [difference(pose, true) for pose in (self.ego.state.pose, odometry[1:4])]
        )


def speed_only(chassis):
    return Chassis(chassis.stamp, chassis.speed)


@pytest.mark.parametrize("reports", [None, speed_only], ids=["angle reported", "speed only"])
@pytest.mark.parametrize("delay", [0.0, 0.1, 0.25])
def test_the_steering_is_learnt_from_a_few_seconds_of_corrections(delay, reports):
    drive = Drive(steering_delay=delay, steering_gain=0.88, steering_offset=0.002)

    def steering(t):
        return 0.002 + corrections(t)

    early = drive.go(5.0, steering, reports=reports)
    assert early.steering_delay == pytest.approx(delay, abs=0.05)
    late = drive.go(20.0, lambda t: steering(t) + 0.004 * sin(tau * (t - 5) / 10), reports=reports)
    assert late.steering_delay == pytest.approx(delay, abs=0.03)
    assert late.steering_gain == pytest.approx(0.88, abs=0.04)
    assert late.steering_offset == pytest.approx(0.002, abs=2e-4)


def test_with_no_excitation_the_configured_values_stay():
    gauss = Random(0).gauss

    def noisy(c):
        return c._replace(yaw_rate=gauss(c.yaw_rate, 0.003), steering_angle=gauss(0.0, 1e-4))

    told = {"vehicle.steering_dead_time": 0.1, "vehicle.steering_gain": 0.9}
    drive = Drive(settings=told, position_noise=0.03, heading_noise=radians(0.05))
    learnt = drive.go(60.0, reports=noisy)
    assert learnt[:7] == pytest.approx((0.1, 0.9, 0.0, 0.0, 1.0, 0.0, 0.0), abs=0.01)
    assert abs(learnt.steering_offset) < 3e-4


@pytest.mark.parametrize("imu", [False, True])
@pytest.mark.parametrize("engaged", [False, True])
def test_the_offset_is_the_whole_command_that_drives_straight_on_a_banked_road(engaged, imu):
    drive = Drive(steering_offset=0.002, crossfall=0.05)
    learnt = drive.go(8.0, lambda _: 0.001, engaged=engaged, imu=imu)
    assert learnt.crossfall == pytest.approx(0.05 * imu, abs=0.003)
    drive.go(3.0, lambda _: learnt.steering_offset)
    assert drive.car.speed * drive.car.yaw_rate == pytest.approx(0.0, abs=0.02)
    assert drive.ego.calibration.heading_bias == pytest.approx(0.0, abs=radians(0.03))


@pytest.mark.parametrize("reports", [None, speed_only], ids=["accel reported", "speed only"])
def test_the_brakes_and_the_grade_are_learnt_and_outlast_a_stop_and_manual_driving(reports):
    drive = Drive(brake_delay=0.2, mass_ratio=1.25, grade=-0.06, steering_delay=0.2)
    holding = -1.25 * 0.06 * GRAVITY
    steady = drive.go(5.0, corrections, lambda _: holding, reports=reports)
    assert holding * steady.accel_gain - GRAVITY * steady.grade == pytest.approx(0.0, abs=0.03)

    def pedals(t):
        return holding if t < 5.0 else -3.0 if t < 28.0 else 1.0

    for duration, engaged in ((3.0, True), (20.0, True), (5.0, False)):
        learnt = drive.go(duration, None, pedals, engaged=engaged, reports=reports)
        assert learnt.brake_delay == pytest.approx(0.2, abs=0.05)
        assert learnt.accel_gain == pytest.approx(0.8, abs=0.04)
        assert learnt.grade == pytest.approx(-0.06, abs=0.01)
        assert learnt.steering_delay == pytest.approx(0.2, abs=0.05)


def test_an_imu_gives_the_grade_in_manual_driving():
    assert Drive(grade=0.04).go(3.0, engaged=False, imu=True).grade == pytest.approx(0.04, abs=0.01)


def test_actuators_that_do_nothing_leave_the_estimates_bounded():
    drive = Drive()
    for n in range(600):
        t = n * 0.05
        command = VehicleCommand(t, 1, True, True, 3 * sin(t) - 1, 0.0, 0.1 + 0.05 * sin(t))
        drive.ego.update(t, None, Chassis(t, 30.0, 0.0, 1e-4, nan), None, command)
        learnt = drive.ego.calibration
        assert min(learnt.steering_gain, learnt.accel_gain) >= 0.7
        assert abs(learnt.steering_offset) <= 0.02
        assert abs(learnt.grade) <= 0.15


@pytest.mark.parametrize("value", [nan, 1e300])
def test_an_impossible_command_teaches_nothing(value):
    ego = Drive().ego
    for n in range(100):
        command = VehicleCommand(n * 0.05, 1, True, True, value, 0.0, value)
        ego.update(n * 0.05, None, Chassis(n * 0.05, 30.0, 0.0, 1e-4), None, command)
    assert ego.calibration == Calibration()


def test_the_heading_bias_is_learnt_in_the_first_seconds():
    drive = Drive(heading_bias=radians(0.5), position_noise=0.03, heading_noise=radians(0.05))
    assert drive.go(1.0).heading_bias == pytest.approx(radians(0.5), abs=radians(0.15))
    assert drive.go(2.0).heading_bias == pytest.approx(radians(0.5), abs=radians(0.07))


def test_the_chassiss_scale_and_bias_are_learnt():
    learnt = Drive().go(
        5.0, reports=lambda c: c._replace(speed=1.03 * c.speed, yaw_rate=c.yaw_rate + 0.004)
    )
    assert (learnt.speed_scale, learnt.yaw_rate_bias) == pytest.approx((1 / 1.03, 0.004), abs=2e-4)


def test_the_age_of_the_pose_is_learnt_once_the_speed_changes():
    drive = Drive(pose_age=0.08)
    drive.go(20.0, corrections, lambda t: -3.0 if 3 < t < 6 else 1.0 * (8 < t < 17))
    (along, _, _), (reported, _, _) = drive.errors[-1]
    assert reported < -2.0
    assert abs(along) < abs(reported) / 2


def test_a_wandering_pose_comes_out_smooth():
    drive = Drive(position_noise=0.1, heading_noise=radians(0.15), position_jumps=0.3)
    drive.go(60.0, corrections)
    errors = np.array(drive.errors[100:])
    estimated, reported = np.abs(np.diff(errors[:, :, 1], axis=0)).max(axis=0)
    assert estimated < 0.05 < 0.1 < reported
    estimated, reported = errors[:, :, 2].std(axis=0)
    assert estimated < reported / 2
