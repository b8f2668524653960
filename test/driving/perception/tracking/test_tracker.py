from math import cos, nan, sin
from random import Random

import pytest

from alks_stack.core.geometry.plane import rotate
from alks_stack.core.types.objects import Detection, ObjectClass
from alks_stack.driving.perception.tracking.tracker import Tracker

HERE = (0.0, 0.0, 0.0)


def car(x, y=0.0, vx=nan, vy=0.0, **more):
    return Detection(x, y, 0.0, 4.5, 1.8, 1.5, vx, vy, ObjectClass.CAR)._replace(**more)


def fed(frames, scene, tracker=None, first=0):
    tracker = tracker or Tracker()
    for n in range(first, first + frames):
        tracker.update(n * 0.05, HERE, scene(n * 0.05))
    return tracker


def test_one_frame_is_no_track():
    assert not fed(1, lambda _: [car(20, vx=0)]).tracks(0.0)
    assert fed(2, lambda _: [car(20, vx=0)]).tracks(0.05)
    assert not fed(2, lambda _: [car(20)]).tracks(0.05)
    assert fed(3, lambda _: [car(20)]).tracks(0.1)


def test_neighbours_keep_their_identities_in_noise():
    rng, tracker, lanes = Random(1), Tracker(), {}
    for n in range(200):
        cars = [
            car(rng.gauss(20 + n * 0.05 * v, 0.15), rng.gauss(y, 0.1), v)
            for y, v in ((0, 10), (2.2, 10.5))
        ]
        tracker.update(n * 0.05, HERE, rng.sample(cars, 2))
        for track in tracker.tracks(n * 0.05):
            lanes.setdefault(track.id, set()).add(track.y > 1.1)
    assert sorted(map(list, lanes.values())) == [[False], [True]]


@pytest.mark.parametrize("hidden_from", [1.7, 2.15])
def test_a_car_that_is_hidden_as_it_brakes_to_a_stop_does_not_seem_to_reverse(hidden_from):
    def scene(t):
        braked = min(t, 2.0)
        return [car(20 + 9 * braked - 2.25 * braked**2, vx=9 - 4.5 * braked)] * (t < hidden_from)

    (track,) = fed(53, scene).tracks(2.6)
    assert (track.x, track.vx) == pytest.approx((29.0, 0.0), abs=0.2)


def test_a_track_coasts_for_a_second_and_no_longer():
    tracker = fed(40, lambda t: [car(20 + 10 * t, vx=10)])
    (track,) = fed(16, lambda _: [], tracker, 40).tracks(2.75)
    assert (track.x, track.unseen) == pytest.approx((47.5, 0.8), abs=0.05)
    assert not fed(6, lambda _: [], tracker, 56).tracks(3.05)


def test_a_late_frame_neither_drags_a_track_back_nor_doubles_it():
    tracker = Tracker()
    for n in range(5, 60):
        for stamp in (n * 0.05, n * 0.05 - 0.22):
            tracker.update(stamp, HERE, [car(20 + 30 * stamp, vx=30)])
    (track,) = tracker.tracks(3.0)
    assert (track.x, track.vx) == pytest.approx((110.0, 30.0), abs=0.02)


def test_a_standing_car_stands_while_we_turn():
    tracker = Tracker()
    for n in range(80):
        heading = 0.02 * n
        pose = 20 * sin(heading), 20 - 20 * cos(heading), heading
        x, y = rotate(30 - pose[0], 5 - pose[1], -heading)
        tracker.update(n * 0.05, pose, [car(x, y, heading=-heading)])
    (track,) = tracker.tracks(3.95)
    assert (*track[2:5], track.vx, track.vy) == pytest.approx((30, 5, 0, 0, 0), abs=0.01)


def test_a_speed_that_is_wrong_for_one_frame_is_not_believed():
    tracker = fed(30, lambda t: [car(20 + 15 * t, vx=15)])
    (track,) = fed(1, lambda t: [car(20 + 15 * t, vx=5)], tracker, 30).tracks(1.5)
    assert (track.vx, track.ax) == pytest.approx((15.0, 0.0), abs=0.1)


def test_a_height_that_was_not_measured_leaves_the_known_one():
    tracker = fed(5, lambda _: [car(20)])
    assert fed(20, lambda _: [car(20, height=0.0)], tracker, 5).tracks(1.2)[0].height == 1.5
