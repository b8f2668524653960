from math import cos, pi, sin, sqrt

import pytest
from support.xosc import (
    activate,
    at,
    event,
    in_lane,
    lane_change,
    nest,
    speed,
    story,
    tag,
    teleport,
)

from alks_stack.core.errors import InputError

INTO_THE_EGOS_LANE = tag("RelativeTargetLane", entityRef="Ego", value=0)


def at_one_second(action):
    return story(event(action, at(1)))


def trajectory(shape, timing="<None/>"):
    return nest(
        "PrivateAction/RoutingAction/FollowTrajectoryAction",
        nest("TrajectoryRef/Trajectory", tag("Shape", shape), name="path", closed="false"),
        tag("TimeReference", timing),
        tag("TrajectoryFollowingMode", followingMode="position"),
    )


def gap_to_ego(inner="", **attributes):
    path = "PrivateAction/LongitudinalAction/LongitudinalDistanceAction"
    return nest(path, inner, entityRef="Ego", displacement="leadingReferencedEntity", **attributes)


@pytest.mark.parametrize(
    ("shape", "dimension", "value", "after_one_second", "duration"),
    [
        ("linear", "time", 4, 12.5, 4),
        ("linear", "rate", 2, 12, 5),
        ("linear", "distance", 60, 12.5, 4),
        ("cubic", "time", 4, 10 + 10 * 0.15625, 4),
        ("cubic", "rate", 3.75, 10 + 10 * 0.15625, 4),
        ("sinusoidal", "time", 3, 12.5, 3),
    ],
)
def test_a_speed_change_has_its_shape(play, shape, dimension, value, after_one_second, duration):
    playing = play(at_one_second(speed(20, shape, dimension, value)))
    assert playing.at(2).speed == pytest.approx(after_one_second)
    assert playing.first(lambda car: car.speed > 20 - 1e-9) == 1 + duration


@pytest.mark.parametrize(("mode", "expected"), [("position", 20), ("follow", 14)])
def test_only_the_mode_follow_is_held_to_the_vehicles_performance(play, mode, expected):
    playing = play(at_one_second(speed(20, "linear", "time", 1, followingMode=mode)))
    assert playing.at(2).speed == pytest.approx(expected)


@pytest.mark.parametrize(("continuous", "expected"), [("true", 8), ("false", 20)])
def test_a_relative_speed_is_kept_up_only_if_continuous(play, continuous, expected):
    factor = {"value": 2, "speedTargetValueType": "factor", "continuous": continuous}
    twice = speed(tag("RelativeTargetSpeed", entityRef="Ego", **factor))
    playing = play(at_one_second(twice), story(event(speed(4), at(3), name="slow"), who="Ego"))
    assert playing.at(5).speed == pytest.approx(expected)


def test_a_speed_profile_joins_its_entries(play):
    entries = tag("SpeedProfileEntry", time=2, speed=14), tag("SpeedProfileEntry", time=1, speed=8)
    path = "PrivateAction/LongitudinalAction/SpeedProfileAction"
    playing = play(at_one_second(nest(path, *entries, followingMode="position")))
    assert [playing.at(time).speed for time in (2, 3.5, 6)] == pytest.approx([12, 11, 8])


@pytest.mark.parametrize(
    ("target", "dimension", "value"),
    [
        (INTO_THE_EGOS_LANE, "time", 4),
        (tag("RelativeTargetLane", entityRef="Car", value=1), "distance", 40),
        (tag("AbsoluteTargetLane", value=-1), "rate", 3.5 * pi / 8),
    ],
)
def test_a_lane_change_is_half_a_cosine(play, target, dimension, value):
    playing = play(at_one_second(lane_change(target, "sinusoidal", dimension, value)))
    expected = [-3.5 - 1.75 * cos(pi * elapsed / 4) for elapsed in (0, 1, 2, 4, 4)]
    assert [playing.at(time).y for time in (1, 2, 3, 5, 9)] == pytest.approx(expected)
    assert sin(playing.at(3).heading) == pytest.approx(3.5 * pi / 8 / 10, rel=0.01)


def test_a_lane_offset_takes_as_long_as_its_acceleration_needs(play):
    action = nest(
        "PrivateAction/LateralAction/LaneOffsetAction",
        tag("LaneOffsetActionDynamics", dynamicsShape="sinusoidal", maxLateralAcc=0.5),
        nest("LaneOffsetTarget/AbsoluteTargetLaneOffset", value=1),
        continuous="false",
    )
    arrival = play(at_one_second(action)).first(lambda car: car.y > -4.25 - 1e-9)
    assert arrival == pytest.approx(1 + pi * sqrt(1 / (2 * 0.5)), abs=0.05)


@pytest.mark.parametrize(
    ("gap", "ahead"),
    [({"distance": 20, "freespace": "false"}, 20), ({"timeGap": 2, "freespace": "true"}, 25)],
)
def test_a_distance_is_set_at_once(play, gap, ahead):
    car = teleport(in_lane(-1, 100)) + speed(10) + gap_to_ego(continuous="false", **gap)
    assert play(car=car).at(0).x == pytest.approx(50 + ahead)


def test_a_distance_with_constraints_is_reached_within_them(play):
    limits = tag("DynamicConstraints", maxAcceleration=2, maxDeceleration=2, maxSpeed=30)
    action = gap_to_ego(limits, distance=30, freespace="false", continuous="true")
    playing = play(at_one_second(action), stop=20)
    assert playing.at(2).speed == pytest.approx(8)
    assert playing.at(20).x - playing.at(20, "Ego").x == pytest.approx(30, abs=0.1)


def test_a_distance_cannot_be_kept_by_an_entity_that_faces_across_the_road(play):
    car = teleport(in_lane(-1, 100, tag("Orientation", h=1.57)))
    with pytest.raises(InputError, match="'Car' faces sideways"):
        play(car=car + gap_to_ego(distance=5, freespace="false", continuous="true"))


def test_a_timed_polyline_is_at_each_vertex_on_time(play):
    vertices = (
        tag("Vertex", nest("Position/WorldPosition", x=x, y=y), time=time)
        for time, x, y in ((0, 110, -5), (2, 120, -5), (3, 120, 7))
    )
    timing = tag("Timing", domainAbsoluteRelative="relative", scale=2, offset=0)
    playing = play(at_one_second(trajectory(tag("Polyline", *vertices), timing)))
    assert playing.at(5)[:2] == pytest.approx((120, -5))
    assert playing.at(6) == pytest.approx((120, 1, pi / 2, 6))


def test_an_untimed_clothoid_is_driven_at_the_entitys_speed(play):
    start = nest("Position/WorldPosition", x=0, y=50, h=0)
    circle = tag("Clothoid", start, curvature=0.05, curvaturePrime=0, length=60)
    pose = play(at_one_second(trajectory(circle))).at(3)[:3]
    assert pose == pytest.approx((20 * sin(1), 70 - 20 * cos(1), 1))


@pytest.mark.parametrize("tolerance", [0, 1])
def test_a_synchronised_entity_arrives_with_its_master_at_its_final_speed(play, tolerance):
    action = nest(
        "PrivateAction/SynchronizeAction",
        tag("TargetPositionMaster", in_lane(-1, 130)),
        tag("TargetPosition", in_lane(-2, 160)),
        nest("FinalSpeed/AbsoluteSpeed", value=4),
        masterEntityRef="Ego",
        targetTolerance=tolerance,
    )
    playing = play(at_one_second(action))
    assert playing.at(8).x == pytest.approx(160, abs=0.1)
    assert playing.at(9).speed == pytest.approx(4)


def test_an_entity_is_there_only_between_being_added_and_deleted(play):
    def entity(change):
        return nest("GlobalAction/EntityAction", change, entityRef="Car")

    add = event(entity(nest("AddEntityAction/Position", in_lane(-2, 200))), at(2), name="add")
    playing = play(story(add, event(entity("<DeleteEntityAction/>"), at(4))), car="")
    assert [playing.at(time) for time in (1, 3, 5)] == [None, (200, -5.25, 0, 0), None]


@pytest.mark.parametrize("lateral", ["true", "false"])
def test_activating_the_egos_controller_hands_over(play, lateral):
    playing = play(story(event(activate(lateral), at(2)), who="Ego"))
    assert playing.player.hands_over
    assert (playing.player.start().alks_wanted, playing.scene.alks_wanted) == (False, True)


def test_a_lane_change_left_to_the_scenario_while_the_alks_drives_is_refused(play):
    change = event(lane_change(tag("AbsoluteTargetLane", value=-2)), at(4), name="change")
    with pytest.raises(InputError, match="<LaneChangeAction> would be ignored"):
        play(story(event(activate(lateral="false"), at(2)), change, who="Ego"))
