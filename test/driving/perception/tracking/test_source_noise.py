"""The tracker's standard deviations are honest, whatever the source states."""

from math import exp, radians, sqrt
from random import Random
from statistics import fmean

import pytest

from alks_stack.core.geometry.plane import rotate
from alks_stack.core.types.objects import Detection, ObjectClass
from alks_stack.core.types.world import EgoState
from alks_stack.driving.perception.tracking.tracker import Tracker

DT, SPEED = 0.05, 36.0
STATED = (0.15, 0.1, 0.2, 0.2)


def noise(rng, lasts):
    """Of unit variance; white if it `lasts` for no time."""
    kept, value = exp(-DT / lasts) if lasts else 0.0, rng.gauss(0, 1)
    while True:
        yield (value := kept * value + sqrt(1 - kept * kept) * rng.gauss(0, 1))


def follow(distance, *, scale=1.0, lasts=0.0, bearing=0.0, yaw=0.0, pace=SPEED, seconds=60, seed=0):
    """The tracks of a car in the next lane, and of the next one when that has been passed."""
    rng, tracker, tracks = Random(seed), Tracker(), []
    errors, wander = [noise(rng, lasts) for _ in STATED], noise(rng, 0.5)
    for n in range(round(seconds / DT)):
        now = n * DT
        ahead = distance - ((SPEED - pace) * now) % distance
        exact = (
            *rotate(ahead, 3.5, bearing * next(wander) - yaw),
            *rotate(pace - SPEED, 0.0, -yaw),
        )
        x, y, vx, vy = (
            v + scale * s * next(e) for v, s, e in zip(exact, STATED, errors, strict=True)
        )
        box = Detection(x, y, rng.gauss(-yaw, 0.02), 4.5, 1.8, 1.5, vx + SPEED, vy, ObjectClass.CAR)
        ego = EgoState(SPEED * now, speed=SPEED)
        tracker.update(now, ego.pose, [box], "list", ego)
        tracks += [track for track in tracker.tracks(now) if not track.unseen]
    return tracks


def rms(values):
    return sqrt(fmean(value * value for value in values))


SOURCES = {
    "as stated": {},
    "three times as noisy": {"scale": 3.0},
    "the stated noise wanders": {"lasts": 0.5},
    "the bearing wanders": {"bearing": 0.0025},
    "the bearing wanders widely": {"bearing": 0.008},
    "turned on its mount": {"yaw": radians(0.5), "pace": 22.0},
}


@pytest.mark.parametrize("distance", [30.0, 120.0])
@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_errors_match_the_standard_deviations(source, distance):
    tracks = follow(distance, **source)[100:]
    assert 0.2 < rms((track.y - 3.5) / track.sigma_position for track in tracks) < 1.3
    assert 0.5 < rms(track.vy / track.sigma_velocity for track in tracks) < 1.3


def test_a_good_source_is_found_to_be_good():
    good, poor = follow(100.0)[-1], follow(100.0, bearing=0.005)[-1]
    assert good.sigma_position < 0.2 < 0.25 < poor.sigma_position
    assert good.sigma_velocity < 0.09


def test_a_wandering_velocity_is_not_taken_for_braking():
    assert rms(track.ax for track in follow(30.0, lasts=0.5)[40:]) < 0.08


@pytest.mark.parametrize("pace", [0.0, 22.0, SPEED])
@pytest.mark.parametrize("degrees", [-0.5, 0.5])
def test_the_mounts_yaw_is_learnt_from_what_stands_or_drives(degrees, pace):
    tracks = follow(140.0, yaw=radians(degrees), pace=pace, seconds=30)
    assert abs(tracks[0].y - 3.5) > 1.0
    assert rms(track.y - 3.5 for track in tracks[-200:]) < 0.3


def test_a_class_that_has_held_outlasts_a_wrong_one_but_not_for_ever():
    tracker, kinds = Tracker(), []
    for n in range(200):
        kind = ObjectClass.CAR if n < 100 else ObjectClass.PEDESTRIAN
        tracker.update(n * DT, (0.0, 0.0, 0.0), [Detection(20, 0, 0, 4.5, 1.8, 1.5, 0, 0, kind)])
        kinds += [track.kind for track in tracker.tracks(n * DT)]
    assert set(kinds[:125]) == {ObjectClass.CAR}
    assert kinds[-1] is ObjectClass.PEDESTRIAN
