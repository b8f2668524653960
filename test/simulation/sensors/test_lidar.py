import numpy as np
import pytest
from support.driving import failures, had_emergency, lead_gaps, staged_run
from support.lidar_scenes import LidarBench, body, xyz

from alks_stack.core.types.objects import ObjectClass
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.simulation.traffic.scripted import CAR

LIDAR = {"simulation.sensors": "lidar"}


def raised(*bodies):
    """The returns above the ground, in base_link."""
    mount, cloud = LidarBench().scan(0.0, bodies)
    points = xyz(cloud) + mount.translation
    return points[points[:, 2] > 0.1 + 0.004 * np.abs(points[:, 1])]


def test_rays_end_on_the_nearest_body():
    points = raised(body(26.0, kind=ObjectClass.TRUCK), body(45.0))
    assert (points[:, 0].mean(), points[:, 0].std()) == pytest.approx((20.0, 0.02), abs=0.005)
    assert np.ptp(points[:, 1]) == pytest.approx(2.5, abs=0.15)


def test_nothing_is_seen_beyond_the_range():
    assert len(raised(body(160.0)))
    assert not len(raised(body(170.0), body(-90.0)))


def test_the_same_seed_gives_the_same_bytes():
    first, second = (LidarBench().scan(0.0, [body(20.0)])[1] for _ in range(2))
    assert first.points.tobytes() == second.points.tobytes()


def test_it_stops_gently_behind_a_standing_car():
    result = staged_run(lambda scene: scene.add("Car", CAR, 110.0) or 14.0, settings=LIDAR)
    assert not failures(result)
    assert not had_emergency(result)
    assert min(lead_gaps(result)) > 2.0


def test_the_public_cut_in_passes(asam_scenario):
    result = run(RunRequest(asam_scenario("4_4_2"), settings=LIDAR))
    assert not failures(result)
    assert not result.collision
