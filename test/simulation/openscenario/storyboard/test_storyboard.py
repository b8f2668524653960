import pytest
from support.xosc import (
    after,
    at,
    condition,
    declarations,
    event,
    in_lane,
    nest,
    speed,
    story,
    tag,
    teleport,
    when,
)

STANDING_AHEAD = teleport(in_lane(-1, 100))
TO_CAR = {"entityRef": "Car", "relativeDistanceType": "longitudinal", "rule": "lessThan"}


def start_of(play, *conditions, **options):
    """When an event with these conditions starts, as the ego nears a standing car at 10 m/s."""
    playing = play(story(event(speed(33), *conditions)), car=STANDING_AHEAD, **options)
    return playing.first(lambda car: car.speed == pytest.approx(33))


@pytest.mark.parametrize(
    ("test", "time"),
    [
        (tag("RelativeDistanceCondition", value=20.2, freespace="false", **TO_CAR), 3.0),
        (tag("RelativeDistanceCondition", value=20.2, freespace="true", **TO_CAR), 2.5),
        (tag("TimeHeadwayCondition", value=1.02, freespace="true", **TO_CAR), 3.5),
        (
            tag(
                "TimeToCollisionCondition",
                nest("TimeToCollisionConditionTarget/EntityRef", entityRef="Car"),
                value=2.02,
                freespace="true",
                rule="lessThan",
            ),
            2.5,
        ),
        (tag("ReachPositionCondition", tag("Position", in_lane(-1, 70.2)), tolerance=0.1), 2.05),
        (tag("TraveledDistanceCondition", value=15), 1.5),
        (nest("CollisionCondition/EntityRef", entityRef="Car"), pytest.approx(4.5, abs=0.051)),
        (tag("RelativeSpeedCondition", entityRef="Car", value=9, rule="greaterThan"), 0),
        (tag("SpeedCondition", value=11, rule="greaterThan"), None),
        (tag("StandStillCondition", duration=1), None),
    ],
)
def test_when_each_entity_condition_is_met(play, test, time):
    assert start_of(play, when(test)) == time


def test_a_standstill_must_last(play):
    assert start_of(play, when(tag("StandStillCondition", duration=2), who="Car")) == 2


def test_drawing_level_between_two_frames_is_not_missed(play):
    level = tag("RelativeDistanceCondition", value=0.1, freespace="false", **TO_CAR)
    assert start_of(play, when(level), ego=teleport(in_lane(-2, 50.25)) + speed(10)) == 5


@pytest.mark.parametrize(
    ("conditions", "time"),
    [
        ([], 0),
        ([at(2, delay=1.5)], 3.5),
        ([at(2, edge="rising")], 2),
        ([at(0, edge="rising")], None),
        ([at(2, edge="falling")], None),
        ([at(2), at(3)], 3),
        ([at(2, edge="rising"), at(3)], None),
    ],
)
def test_edges_delays_and_groups(play, conditions, time):
    assert start_of(play, *conditions) == time


def test_an_event_starts_in_the_frame_in_which_the_one_before_ends(play):
    first = event(speed(14, "linear", "time", 2), at(1), name="first")
    playing = play(story(first, event(speed(0), after("first"))))
    assert playing.first(lambda car: car.speed == 0) == 3


@pytest.mark.parametrize(("priority", "final"), [("override", 11), ("parallel", 14), ("skip", 14)])
def test_priority_decides_what_becomes_of_a_running_event(play, priority, final):
    lamp = nest("PrivateAction/AppearanceAction/LightStateAction")
    first = event(speed(14, "linear", "time", 4), at(1), name="first")
    playing = play(story(first, event(lamp, at(2), priority=priority)))
    assert playing.at(9).speed == pytest.approx(final)


def test_an_event_repeats_up_to_its_count(play):
    delta = {"value": 1, "speedTargetValueType": "delta", "continuous": "false"}
    faster = speed(tag("RelativeTargetSpeed", entityRef="Car", **delta))
    assert play(story(event(faster, at(1), runs=3))).at(9).speed == pytest.approx(13)


def test_a_variable_carries_a_signal_between_events(play):
    declared = {"name": "count", "variableType": "int", "value": 1}
    change = nest("ModifyAction/Rule/AddValue", value=2)
    add = event(nest("GlobalAction/VariableAction", change, variableRef="count"), at(2), name="add")
    test = nest("ByValueCondition/VariableCondition", variableRef="count", rule="equalTo", value=3)
    head = nest("VariableDeclarations/VariableDeclaration", **declared)
    playing = play(story(add, event(speed(0), condition(test))), head=head)
    assert playing.first(lambda car: car.speed == 0) == 2


def test_an_event_that_never_starts_is_reported(play):
    assert play(story(event(speed(0), at(99), name="late"))).player.untriggered() == ("late",)


def test_an_event_that_a_parameter_switches_off_is_not_reported(play):
    test = nest("ByValueCondition/ParameterCondition", parameterRef="on", rule="equalTo", value=1)
    playing = play(story(event(speed(0), condition(test))), head=declarations(on=0))
    assert (playing.at(9).speed, playing.player.untriggered()) == (10, ())


@pytest.mark.parametrize(("stop", "end"), [(after("go"), 10), (at(25), 25)])
def test_a_wait_for_a_negative_distance_does_not_go_on_for_ever(play, stop, end):
    never = when(tag("RelativeDistanceCondition", value=0, freespace="true", **TO_CAR))
    playing = play(story(event(speed(0), never)), nest("StopTrigger/ConditionGroup", stop), stop=0)
    assert playing.end == end
    assert playing.player.untriggered() == ("go (it waits for a distance or time below 0)",)


def test_with_no_stop_trigger_it_ends_a_minute_after_the_stories(play):
    assert play(story(event(speed(0), at(5))), stop=None).end == pytest.approx(65, abs=0.051)
