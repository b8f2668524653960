from math import inf, nan, pi

import pytest
from hypothesis import given
from hypothesis import strategies as st

from alks_stack.core.config import Config
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.road import Lane, LaneKind, Lanes
from alks_stack.core.types.vehicle import Chassis
from alks_stack.core.types.world import Calibration, EgoState, Track, WorldModel
from alks_stack.driving.prediction.braking import available_braking
from alks_stack.driving.prediction.frenet_scene import FrenetSceneBuilder
from alks_stack.driving.prediction.predicted_object import (
    CERTAIN,
    LIKELY,
    LateralMotion,
    Manoeuvre,
)
from alks_stack.driving.prediction.predictor import LanePredictor

CONFIG = Config()
OUR_PATH = -1.0, 1.0, 10.0  # right, left and the horizon


def road(*cross_section, y=0.0):
    columns = (0.0, 300.0), (0.0, 300.0), (y, y), (0.0, 0.0), (0.0, 0.0), (3.5, 3.5), (inf, inf)
    return Lanes(*columns, cross_section, 1.0)


def lane(position, right, kind=LaneKind.DRIVING, width=3.5):
    return Lane(position, kind, right + width, right)


THREE_LANES = road(lane(0, -1.75), lane(1, 1.75), lane(2, 5.25))
DIVIDED = road(lane(0, -1.75), lane(1, 1.75, LaneKind.OTHER, 1.0), lane(2, 2.75, LaneKind.ONCOMING))


def car(y, vy=0.0, **fields):
    track = Track(1, ObjectClass.CAR, 40.0, y, 0.0, 4.5, 1.8, 1.5, 25.0, vy, sigma_velocity=0.08)
    return track._replace(**fields)


def predictions(tracks, lanes=THREE_LANES):
    predictor, scenes = LanePredictor(CONFIG), FrenetSceneBuilder(CONFIG)
    for n, track in enumerate(tracks):
        world = WorldModel(n * 0.05, EgoState(speed=30.0), lanes, (track,), *[100.0] * 5)
        yield from predictor.predict(world.stamp, scenes.build(world, None))


def predicted(track, lanes=THREE_LANES):
    return next(predictions([track], lanes))


def cuts_in(track, lanes=THREE_LANES):
    return predicted(track, lanes).probability_within(*OUR_PATH)


@pytest.mark.parametrize("lanes", [THREE_LANES, Lanes()], ids=["lanes", "no lanes"])
def test_a_cut_in_is_certain_before_the_marking_and_settles_in_our_lane(lanes):
    assert cuts_in(car(2.9, -1.0), lanes) > CERTAIN
    likeliest = predicted(car(2.9, -1.0), lanes).likeliest
    assert likeliest.manoeuvre is Manoeuvre.CHANGE_RIGHT
    assert likeliest.across.offset(10.0) == pytest.approx(0.0)


def test_the_same_speed_says_more_near_the_marking_and_less_from_a_noisy_source():
    assert cuts_in(car(3.4, -0.45)) < 0.1
    assert cuts_in(car(2.6, -0.45)) > CERTAIN
    assert cuts_in(car(2.6, -0.45, sigma_velocity=0.25)) < LIKELY


def test_a_vehicle_that_rides_the_marking_keeps_its_lane_and_its_place():
    likeliest = predicted(car(2.5)).likeliest
    assert likeliest.manoeuvre is Manoeuvre.KEEP_LANE
    assert likeliest.across.offset(5.0) == pytest.approx(2.5, abs=0.05)


def test_a_change_from_two_lanes_away_ends_in_the_next_lane_until_it_passes_that():
    offsets = [7.0 - 0.075 * n for n in range(60)]
    futures = predictions([car(y, -1.5) for y in offsets])
    for y, future in zip(offsets, futures, strict=True):
        if not 3.0 < y < 3.3:
            assert (future.probability_within(*OUR_PATH) > CERTAIN) == (y < 3.3)


def test_a_cut_in_from_the_far_side_of_the_next_lane_does_not_end_at_that_lanes_centre():
    futures = list(predictions([car(4.35 - 0.075 * n, -1.5) for n in range(30)]))
    assert all(future.probability_within(*OUR_PATH) > LIKELY for future in futures[3:])


def test_a_sharp_lateral_acceleration_makes_a_cut_in_certain_sooner():
    assert cuts_in(car(3.2, -0.95)) < CERTAIN < cuts_in(car(3.2, -0.95, ay=-1.8))


def test_a_track_that_only_coasts_is_no_evidence_of_a_cut_in():
    *_, last = predictions([car(3.5)] + [car(3.0, -1.0, unseen=0.3)] * 5)
    assert last.probability_within(*OUR_PATH) < LIKELY


def test_a_vague_position_is_read_in_the_light_of_the_lanes():
    assert cuts_in(car(1.8)) > CERTAIN
    assert cuts_in(car(2.2, width=2.5, sigma_position=0.7)) < LIKELY
    assert cuts_in(car(0.9, sigma_position=0.7)) > CERTAIN


def test_oncoming_traffic_is_expected_beyond_the_median_but_is_seen_on_our_side():
    def oncoming(y, vy=0.0, **fields):
        return car(y, vy, vx=-22.0, heading=pi, **fields)

    assert cuts_in(oncoming(2.0, sigma_position=0.9), DIVIDED) < LIKELY
    assert cuts_in(oncoming(4.0, -0.8), DIVIDED) < LIKELY < cuts_in(car(3.0, -0.8))
    assert cuts_in(oncoming(3.5, -1.5), DIVIDED) > CERTAIN
    assert cuts_in(oncoming(0.0, sigma_position=0.7), DIVIDED) > CERTAIN


@pytest.mark.parametrize("kind", list(ObjectClass))
def test_a_person_crosses_our_path_and_leaves_it_whatever_the_class(kind):
    person = predicted(Track(1, kind, 40.0, -4.25, 0.0, 0.5, 0.5, 1.8, 0.0, 1.5))
    assert person.vulnerable
    assert person.likeliest.manoeuvre is Manoeuvre.FREE
    assert person.occupies(-1.0, 1.0, person.likeliest) == pytest.approx((2.0, 5.5 / 1.5))


@pytest.mark.parametrize("kind", list(ObjectClass))
def test_a_car_keeps_its_lane_whatever_the_class(kind):
    for speed in (0.0, 25.0):
        neighbour = predicted(car(3.5, -0.1, kind=kind, vx=speed))
        assert not neighbour.vulnerable
        assert neighbour.likeliest.manoeuvre is Manoeuvre.KEEP_LANE


@pytest.mark.parametrize("edge", [0.0, nan, inf])
def test_lanes_without_a_usable_width_still_give_a_prediction(edge):
    lanes = road(Lane(0, LaneKind.DRIVING, edge, 0.0))._replace(width=(0.0, 0.0))
    assert cuts_in(car(0.0), lanes) == pytest.approx(1.0)


def numbers(low, high):
    return st.floats(low, high, allow_subnormal=False)


@given(numbers(-30, 30), numbers(-9, 9), numbers(-40, 40), numbers(0, 3), numbers(0, 3))
def test_probabilities_are_ordered_and_sum_to_one(y, vy, vx, sigma, sigma_velocity):
    track = car(y, vy, vx=vx, sigma_position=sigma, sigma_velocity=sigma_velocity)
    weights = [each.probability for each in predicted(track, DIVIDED).hypotheses]
    assert sum(weights) == pytest.approx(1.0)
    assert weights == sorted(weights, reverse=True)


@given(st.sampled_from([-1, 1]), numbers(0.05, 3), numbers(0, 2), numbers(0.01, 3.4))
def test_the_time_to_an_offset_is_the_inverse_of_the_motion(side, speed, accel, distance):
    motion = LateralMotion(1.0, side * speed, 1.0 + side * 3.5, side * accel, 1.0)
    offset = 1.0 + side * distance
    assert motion.offset(motion.time_to(offset)) == pytest.approx(offset)
    assert motion.time_to(1.0 - side * distance) == motion.time_to(1.0 + side * 3.6) == inf


def test_available_braking_allows_for_what_is_worse_and_counts_on_nothing_better():
    def braking(chassis=None, **learnt):
        return available_braking(CONFIG.vehicle, Calibration(**learnt), chassis)

    usual = braking()
    assert usual == pytest.approx((8.8, 0.15 + 8.8 / 30 / 2))
    assert braking(accel_gain=0.8, grade=-0.06, brake_delay=0.2) == pytest.approx(
        (0.8 * 8.8 - 0.59, usual.delay + 0.2), abs=0.01
    )
    assert braking(accel_gain=1.2, grade=0.06, brake_delay=-0.1) == usual
    assert braking(Chassis(0.0, 0.0, grip=nan), accel_gain=nan, grade=nan, brake_delay=nan) == usual
    assert braking(Chassis(0.0, 0.0, grip=0.4)).deceleration == pytest.approx(3.92, abs=0.01)
