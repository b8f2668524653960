from math import atan2, isnan
from random import Random

import numpy as np
import pytest

from alks_stack.core.config import load_config
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.truth import GroundTruth
from alks_stack.simulation.scenario import FRAME_TIME, Guidance
from alks_stack.simulation.sensors.ego_sensors import GripEstimator, PoseSensor
from alks_stack.simulation.sensors.rig import SensorRig
from alks_stack.simulation.traffic.scripted import CAR, TRUCK
from alks_stack.simulation.vehicle.dynamics import Vehicle
from alks_stack.simulation.world import Errors, World

VEHICLE = load_config().vehicle


def car(speed=30.0, friction=0.9):
    return Vehicle(VEHICLE, friction, Guidance(0, 0, 0, 0, speed))


def poses(frames, **errors):
    sensor = PoseSensor(World(Errors(**errors)), car())
    return np.array([sensor.odometry(n * FRAME_TIME)[1:4] for n in range(frames)])


def sensed(frames, others, sensors="ideal", **errors):
    config = load_config(values={"simulation": {"sensors": sensors, "latency": 0}})
    rig, ego = SensorRig(config, Random(0), World(Errors(**errors))), CAR.body("", (0, 0, 0), 30, 0)
    truths = (GroundTruth(n * FRAME_TIME, ego, others, 0.0, 0.0) for n in range(frames))
    return [rig.arrivals(truth)[-1][1] for truth in truths]


def test_the_pose_is_old_from_the_first_frame_on_and_its_heading_is_biased():
    vehicle = car()
    sensor = PoseSensor(World(Errors(pose_age=0.08, heading_bias=0.01)), vehicle)
    for _ in range(20):
        odometry = sensor.odometry(1.0)
        assert odometry[:4] == pytest.approx((1.0, vehicle.x - 2.4, 0, 0.01))
        vehicle.step(0, 0)
        sensor.record()


def test_the_pose_wanders_and_jumps_by_the_stated_sizes():
    noise = poses(20_000, position_noise=0.1, heading_noise=0.003)
    assert noise.std(axis=0) == pytest.approx((0.1, 0.1, 0.003), rel=0.1)
    assert np.diff(noise[:, 1]).std() == pytest.approx(0.1 * 0.1**0.5, rel=0.1)
    steps = np.hypot(*np.diff(poses(20_000, position_jumps=0.3)[:, :2], axis=0).T)
    assert steps[steps > 0] == pytest.approx(0.3)
    assert 70 < (steps > 0).sum() < 130


def test_grip_is_unknown_until_the_tyres_feel_it_and_is_forgotten_when_they_exceed_it():
    vehicle, estimator = car(friction=0.3), GripEstimator(0.5)

    def after(accel):
        for _ in range(60):
            vehicle.step(accel, 0)
        return estimator.grip(vehicle, 20.0)

    assert isnan(after(-1.0))
    assert after(-2.0) == after(0.0) == 0.3
    vehicle.friction = 0.9
    assert after(0.0) == 0.3
    assert isnan(after(-3.5))


def test_a_mount_turned_left_shows_objects_to_the_right():
    (frame,) = sensed(1, (CAR.body("a", (100, 0, 0), 30, 0),), mount_yaw=0.01)
    (seen,) = frame.detections
    assert (seen.y, seen.heading, seen.vy) == pytest.approx((-1, -0.01, 0), abs=1e-4)


def test_the_lidar_has_the_mounts_yaw_too():
    (cloud,) = sensed(1, (TRUCK.body("a", (50, 0, 0), 0, 0),), "lidar", mount_yaw=0.05)
    truck = cloud.points[cloud.points["z"] > -0.5]
    assert atan2(np.median(truck["y"]), np.median(truck["x"])) == pytest.approx(-0.05, abs=0.004)


def test_the_sideways_error_grows_with_range_and_is_not_reported():
    others = CAR.body("a", (100, 0, 0), 0, 0), CAR.body("b", (-25, 0, 0), 0, 0)
    frames = sensed(6000, others, sideways_error=0.5)
    spread = np.std([[seen.y for seen in frame.detections] for frame in frames], axis=0)
    assert spread == pytest.approx((0.5, 0.125), rel=0.1)
    assert frames[0].detections[0].sigma_y == 0.01


def test_a_wrong_size_stays_and_a_wrong_class_passes():
    frames = sensed(20_000, (CAR.body("a", (50, 0, 0), 0, 0),), size_error=0.2, wrong_classes=0.05)
    seen = [frame.detections[0] for frame in frames]
    (length,) = {each.length for each in seen}
    assert 0 < abs(length / CAR.length - 1) <= 0.2
    assert np.mean([each.kind is not ObjectClass.CAR for each in seen]) == pytest.approx(
        0.05, abs=0.02
    )
