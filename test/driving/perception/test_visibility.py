from math import inf

import pytest

from alks_stack.core.geometry.frenet import FrenetFrame
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.road import Lanes
from alks_stack.core.types.world import EgoState, Track
from alks_stack.driving.perception.visibility import near_the_road, visible_length

STRAIGHT = FrenetFrame(Lanes(), EgoState())


def car(x, y=0.0, height=1.5):
    return Track(1, ObjectClass.CAR, x, y, 0.0, 4.0, 2.0, height)


def visible(track, lane_offset=0.0, direction=1.0):
    return visible_length([STRAIGHT.place(track)], (0.0, 0.0), lane_offset, direction)


def test_a_car_hides_its_own_lane_and_only_on_its_side_of_us():
    assert visible(car(30.0)) == 28.0
    assert visible(car(-30.0)) == visible(car(30.0, 3.5)) == inf


def test_we_see_over_what_is_low_but_not_over_what_has_no_known_height():
    assert visible(car(30.0, height=0.5)) == inf
    assert visible(car(30.0, height=0.0)) == 28.0


def test_a_close_follower_casts_its_shadow_on_the_next_lane():
    assert visible(car(-12.0), 3.5, -1.0) == pytest.approx(39.0)
    assert visible(car(-12.0, -3.5), 3.5, -1.0) == inf


def test_sifting_a_crowd_follows_the_bend():
    bend = FrenetFrame(Lanes(), EgoState(speed=20.0, yaw_rate=0.08))
    on_road = [car(*bend.pose_at(s, d)[:2]) for s in range(-60, 150, 15) for d in (-3.5, 0, 3.5)]
    beside = [car(*bend.pose_at(s, 12.0)[:2]) for s in range(-60, 150, 15)]
    assert near_the_road((*beside, *on_road), bend, 0.0) == on_road
