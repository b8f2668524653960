from random import Random
from statistics import pstdev

import pytest

from alks_stack.core.config import load_config
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.truth import GroundTruth
from alks_stack.simulation.sensors.rig import SensorRig
from alks_stack.simulation.traffic.scripted import CAR, CONE, PEDESTRIAN


def at(x, y=0.0, shape=CAR):
    return shape.body(f"at {x} {y}", (x, y, 0.0), 0.0, 0.0)


def frames(others, count=1, sensors="ideal"):
    rig = SensorRig(load_config(values={"simulation.sensors": sensors}), Random(1))
    truths = (GroundTruth(n / 20, at(0), tuple(others), 0, 0) for n in range(count))
    return [(truth.stamp, frame) for truth in truths for _, frame in rig.arrivals(truth)]


@pytest.mark.parametrize(
    ("others", "seen"),
    [
        ([at(30), at(60)], 1),
        ([at(30), at(60, 0, PEDESTRIAN)], 1),
        ([at(30, 1.2), at(60)], 2),
        ([at(30, 0, CONE), at(60, 0, PEDESTRIAN)], 2),
        ([at(-30), at(-60)], 1),
        ([at(164), at(-84)], 2),
        ([at(165), at(-85)], 0),
    ],
)
def test_range_and_occlusion_apply_even_to_ideal_sensors(others, seen):
    assert len(frames(others)[0][1].detections) == seen


def test_the_default_sensor_is_late_noisy_and_fallible():
    arrived = frames([at(30)], 4000, "objects")
    cars = [d for _, frame in arrived for d in frame.detections if d.kind is ObjectClass.CAR]
    ghosts = sum(len(frame.detections) for _, frame in arrived) - len(cars)
    assert {round(now - frame.stamp, 6) for now, frame in arrived} == {0.05}
    assert 1 - len(cars) / len(arrived) == pytest.approx(0.02, abs=0.006)
    assert 20 < ghosts < 60
    noise = [pstdev(getattr(car, name) for car in cars) for name in ("x", "y", "vx", "vy")]
    assert noise == pytest.approx([0.15, 0.1, 0.2, 0.2], rel=0.05)
