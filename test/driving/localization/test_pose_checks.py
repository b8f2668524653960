from math import cos, exp, hypot, radians, sin, sqrt
from random import Random

import pytest

from alks_stack.core.config import load_config
from alks_stack.core.geometry.plane import advance
from alks_stack.core.types.vehicle import Chassis, Odometry
from alks_stack.driving.localization.ego_estimator import EgoEstimator
from alks_stack.driving.localization.transforms import TransformTree

CONFIG = load_config(profile="alks130")
TOWN, MOTORWAY = 16.7, 36.1
STEP = 0.05


def path(speed, duration, swing):
    """The true odometry. The lateral acceleration swings by `swing` to both sides."""
    x = y = heading = 0.0
    for n in range(round(duration / STEP)):
        yaw_rate = swing / speed * sin(n * STEP / 4)
        slip = -CONFIG.mrm.rear_slip * speed * speed * yaw_rate
        yield Odometry(n * STEP, x, y, heading, speed, slip, yaw_rate)
        turn = swing / speed * sin((n + 0.5) * STEP / 4) * STEP
        x, y, heading = advance(x, y, heading, speed * STEP, turn)
        x, y = x - slip * STEP * sin(heading), y + slip * STEP * cos(heading)


def drive(change, speed, duration, swing=0.0):
    """When the first problem came and its message, and how far off the pose is in the end."""
    ego, found = EgoEstimator(CONFIG, TransformTree(())), (None, "")
    for true in path(speed, duration, swing):
        told = change(true)
        ego.update(true.stamp, told, Chassis(true.stamp, told.speed), engaged=True)
        if ego.problems and not found[1]:
            found = true.stamp, ego.problems[0].message
    return *found, hypot(ego.state.x - true.x, ego.state.y - true.y)


def ahead(pose, distance):
    x, y, _ = advance(pose.x, pose.y, pose.heading, distance, 0.0)
    return pose._replace(x=x, y=y)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("speed", "drift"), [(8.0, 0.35), (TOWN, 0.45), (MOTORWAY, 0.75)])
def test_a_slow_drift_is_found_and_undone(speed, drift, side):
    def drifting(o):
        return o._replace(y=side * drift * max(o.stamp - 5.0, 0.0))

    when, message, off = drive(drifting, speed, 20.0)
    assert 5.0 < when < 11.0
    assert "moves sideways" in message
    assert off < 0.1


@pytest.mark.parametrize(("speed", "offset"), [(TOWN, 1.5), (MOTORWAY, 1.2), (MOTORWAY, -1.2)])
def test_dead_reckoning_does_not_go_on_with_a_heading_that_was_always_offset(speed, offset):
    when, message, off = drive(lambda o: o._replace(heading=radians(offset)), speed, 20.0)
    assert when < 7.0
    assert "heading" in message
    assert off < 0.1


def test_a_heading_that_turns_away_slowly_is_found_before_it_is_2_degrees_off():
    def turning(o):
        return o._replace(heading=o.heading + radians(1.0) * max(o.stamp - 10.0, 0.0))

    when, message, off = drive(turning, MOTORWAY, 20.0, swing=0.5)
    assert 10.0 < when < 12.0
    assert "off the way we go" in message
    assert off < 0.2  # after 300 m


@pytest.mark.parametrize("tyres", [1.0, 1.03])
@pytest.mark.parametrize("jump", [2.0, -2.0])
def test_a_jump_along_the_road_is_found_with_worn_tyres_too(jump, tyres):
    def jumping(o):
        return ahead(o, jump * (o.stamp >= 5.0))._replace(speed=tyres * o.speed)

    when, message, _ = drive(jumping, MOTORWAY, 8.0)
    assert 5.0 < when <= 6.2
    assert "jumped 2.0 m along the road" in message


def jitters():
    uniform = Random(0).uniform
    return {
        "random": lambda _: uniform(-0.03, 0.03),
        "held up for 0.7 s": lambda t: 0.055 * (t % 5 > 4.3),
        "resampled from 50 Hz": lambda t: 0.02 * (t % 7) / 7,
    }


@pytest.mark.parametrize("kind", jitters())
def test_the_jitter_of_stamps_is_no_jump(kind):
    age = jitters()[kind]
    assert drive(lambda o: ahead(o, -o.speed * age(o.stamp)), MOTORWAY, 60.0)[1] == ""


@pytest.mark.parametrize("speed", [5.0, TOWN, MOTORWAY])
@pytest.mark.parametrize("side", [1, -1])
def test_a_sound_pose_on_a_winding_road_is_no_fault(speed, side):
    """0.5° of bias, wander of 10 cm and 0.15°, a gyroscope's bias, and no report of the slip."""
    gauss, errors, kept = Random(1).gauss, [0.0, 0.0, 0.0], exp(-STEP / 2)

    def sound(o):
        for n, size in enumerate((0.1, 0.1, radians(0.15))):
            errors[n] = kept * errors[n] + gauss(0.0, size * sqrt(1 - kept * kept))
        return o._replace(
            x=o.x + errors[0],
            y=o.y + errors[1] + 0.3 * (o.stamp // 20 % 2),
            heading=o.heading + errors[2] + side * radians(0.5),
            lateral_speed=0.0,
            yaw_rate=o.yaw_rate + 0.01,
        )

    assert drive(sound, speed, 120.0, swing=1.5)[1] == ""


def test_a_pose_that_is_set_anew_while_the_system_is_off_is_soon_taken_back():
    ego = EgoEstimator(CONFIG, TransformTree(()))
    for o in path(TOWN, 12.0, 0.0):
        told = o._replace(y=500.0) if o.stamp > 5.0 else o
        ego.update(o.stamp, told, Chassis(o.stamp, TOWN))
    assert (ego.problems, ego.state.y) == ((), 500.0)
