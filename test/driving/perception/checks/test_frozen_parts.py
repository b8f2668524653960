"""Sensors that are frozen in part, with jitter, or in a cycle of buffers."""

from random import Random

import numpy as np
import pytest
from support.lidar_scenes import LidarBench, body, with_xyz, xyz
from support.open_loop import SPEED, feed, listed

from alks_stack.core.topics import OBJECTS, RADAR
from alks_stack.core.types.objects import Detection, ObjectClass
from alks_stack.core.types.raw import PointCloud
from alks_stack.core.types.world import SensingFault as Fault

ONSET = 40  # frames, at 20 Hz


def car(x, y, vx):
    return Detection(x, y, 0.0, 4.5, 1.8, 1.5, vx, 0.0, ObjectClass.CAR)


def as_list(t, cars):
    return {OBJECTS: listed(t, *cars)}


def as_radar(t, cars):
    rows = [(obj.x, obj.y, 0.3, (obj.vx - SPEED) * np.sign(obj.x)) for obj in cars]
    points = np.array(rows, [(name, "f4") for name in (*"xyz", "velocity")])
    return {OBJECTS: None, RADAR: PointCloud(t, "nose", points)}


def driven(frames, duration):
    mounts = {"perception.mounts": [{"frame": "nose", "z": 0.5}]}
    return feed(lambda t, *_: frames(t), duration, yaw_rate=0.0, **mounts)


@pytest.mark.parametrize("form", [as_list, as_radar])
@pytest.mark.parametrize(
    ("buffers", "jitter", "live"),
    [(1, 0.0, True), (1, 1e-4, False), (2, 0.0, False), (3, 1e-4, True)],
    ids=["in part", "jitter", "two buffers", "all of these"],
)
def test_a_frozen_lead_is_a_fault_within_a_second(form, buffers, jitter, live):
    gauss = Random(0).gauss
    leads = [car(gauss(30, 0.15), gauss(0, 0.1), gauss(SPEED, 0.2)) for _ in range(ONSET + 3)]

    def frames(t):
        n = round(20 * t)
        lead = leads[n if n < ONSET else ONSET + n % buffers]
        behind = car(gauss(-30, 0.15), gauss(3.5, 0.1), SPEED)
        return form(t, [lead._replace(x=gauss(lead.x, jitter)), *[behind] * live])

    fed = driven(frames, 4.0)
    assert 0 < fed.first(Fault.SENSOR_IMPLAUSIBLE).stamp - ONSET / 20 <= 1.0
    assert "is its driver frozen" in fed.worlds[-1].fault_detail


@pytest.mark.parametrize("form", [as_list, as_radar])
@pytest.mark.parametrize(
    "steady",
    [
        lambda *_: [car(30.0, 0.0, SPEED)],
        lambda t, _: [car(30.0 + t / 500, 0.0, SPEED + 1 / 500)],
        lambda _, gauss: [car(round(gauss(30.05, 0.04) * 5) / 5, 0.2, SPEED + 0.25)],
        lambda _, gauss: [car(-6.0, 0.1, gauss(SPEED, 0.2)), car(4.2, 0.3, gauss(SPEED, 0.2))],
        lambda t, _: [car(10 + 1.5 * n - SPEED * t % 1.5, 3.0, 0.0) for n in range(10)],
    ],
    ids=["exact lead", "creeping lead", "coarse, biased", "trailer and bracket", "row of posts"],
)
def test_an_object_that_rightly_repeats_is_no_fault(form, steady):
    gauss = Random(0).gauss

    def frames(t):
        passing = car(round(5 * (20 + 2 * t)) / 5 + 0.2 * (round(20 * t) % 2), -3.6, SPEED + 2)
        return form(t, [*steady(t, gauss), passing])

    assert not any(world.faults for world in driven(frames, 10.0).worlds)


def test_ground_truth_may_hold_a_lead_though_our_own_speed_is_a_little_off():
    gauss = Random(0).gauss

    def frames(t):
        cars = car(30.0, 0.0, SPEED + 0.1), car(gauss(50.0, 0.01), 3.5, SPEED)
        return {OBJECTS: listed(t, *cars, ground_truth=True)}

    assert not any(world.faults for world in driven(frames, 10.0).worlds)


def lidar_drive(change):
    """`change` takes the points of all scans so far."""
    scans = []

    def changed(cloud):
        scans.append(xyz(cloud))
        return with_xyz(cloud, change(scans) if len(scans) > 4 else scans[-1])

    return LidarBench(SPEED).drive(1.2, lambda t: [body(40 + SPEED * t)], changed)


def merged(front, rear):
    return np.concatenate((rear[rear[:, 0] <= 0], front[front[:, 0] > 0]))


@pytest.mark.parametrize(
    "change",
    [
        lambda scans: merged(scans[3], scans[-1]),
        lambda scans: merged(scans[-1], scans[3]),
        lambda scans: scans[2 + (len(scans) + 1) % 2],
        lambda scans: np.random.default_rng(len(scans)).normal(scans[3], 1e-4),
    ],
    ids=["front", "rear", "two buffers", "jitter"],
)
def test_a_frozen_sector_is_a_fault_within_half_a_second(change):
    assert all("is its driver frozen" in world.fault_detail for world in lidar_drive(change)[8:])


def noise_free(scans):
    points = scans[-1].copy()
    on_the_road = points[:, 2] < -1.6
    directions = points[on_the_road] / np.linalg.norm(points[on_the_road], axis=1, keepdims=True)
    points[on_the_road] = directions * -1.8 / directions[:, 2:]
    return points


@pytest.mark.parametrize(
    "change",
    [
        lambda scans: merged(scans[len(scans) // 2 * 2 - 1], scans[(len(scans) - 1) // 2 * 2]),
        lambda scans: np.concatenate((scans[-1], scans[0][:5000] * 0.02)),
        noise_free,
    ],
    ids=["two slower lidars in turn", "our own body", "flat ground without noise"],
)
def test_a_part_of_a_cloud_that_rightly_repeats_is_no_fault(change):
    assert not any(world.faults for world in lidar_drive(change))
