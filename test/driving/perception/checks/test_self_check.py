import pytest
from support.driving import staged_run
from support.open_loop import SPEED, feed, listed

from alks_stack.core.topics import OBJECTS
from alks_stack.core.types.objects import Detection
from alks_stack.evaluation.runs.closed_loop import RunRequest, run


def proven(frames, **settings):
    fed = feed(lambda t, *_: {OBJECTS: frames(t)}, 1.0, yaw_rate=0.0, **settings)
    return fed.worlds[-1].proven_range


def car(x, t):
    return Detection(x + t, 0.0, 0.0, 4.0, 1.8, 1.5, SPEED + 1, 0.0)


def test_only_an_object_that_was_tracked_ahead_proves_a_range():
    assert proven(lambda t: listed(t, *[car(65.7, t)] * (t < 0.7))) == pytest.approx(60, abs=1)
    assert proven(listed) == 0
    assert proven(lambda t: listed(t, car(-95.0, t))) == 0
    assert proven(lambda t: listed(t, *[car(95.0, t)] * (0.3 < t < 0.6))) == 0


def test_ground_truth_needs_no_proof():
    assert proven(lambda t: listed(t, ground_truth=True), profile="alks130") == 150


@pytest.mark.parametrize(
    "sensor",
    [
        {"miss_rate": 1.0, "ghost_rate": 0.0},
        {"miss_rate": 1.0, "ghost_rate": 1.0},
        {"miss_rate": 1.0, "sensors": "lidar"},
        {"range_ahead": 20.0},
    ],
    ids=["always empty", "only ghosts", "an empty lidar", "short-sighted"],
)
def test_a_sensor_that_has_seen_nothing_at_range_bars_activation(sensor):
    result = staged_run(lambda _: 3.0, settings={"simulation": sensor})
    assert not result.drive.engaged
    assert result.verdict == "invalid"
    assert "self-check has seen no object at range" in result.invalid[0]


def test_a_user_cannot_vouch_for_a_simulated_sensor():
    settings = {"simulation.miss_rate": 1.0, "perception.proven_range": 200.0}
    assert not run(RunRequest("r157-4.2-car", settings=settings)).drive.engaged


@pytest.mark.parametrize("profile", ["alks60", "alks130"])
@pytest.mark.parametrize("sensors", ["objects", "ideal", "lidar"])
def test_each_sound_sensor_has_passed_it_before_a_scenario_begins(sensors, profile):
    result = staged_run(lambda _: 1.5, profile=profile, settings={"simulation.sensors": sensors})
    assert result.drive.engaged


def test_a_sensor_proves_no_more_than_its_own_range():
    assert proven(lambda t: listed(t, car(95.0, t), range_ahead=10.0)) == 10
