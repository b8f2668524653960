from math import cos, pi, sin

import pytest
from support.fed_drive import road_map
from support.open_loop import SPEED, YAW_RATE, feed, listed, on_the_circle

from alks_stack.core.geometry.plane import rotate
from alks_stack.core.topics import MAP, OBJECTS, ODOMETRY, TRANSFORMS
from alks_stack.core.types.objects import Detection
from alks_stack.core.types.raw import Transform
from alks_stack.core.types.world import SensingFault as Fault

ROAD = road_map()
TRUE = on_the_circle(1.0)[1:4]


def link(t, parent, child, x, y, yaw):
    return Transform(t, parent, child, (x, y, 0.0), (cos(yaw / 2), 0, 0, sin(yaw / 2)), False)


def last(changes, **settings):
    return feed(lambda t, o, _: {MAP: ROAD} | changes(t, o), 1.0, **settings).worlds[-1]


def of_an_antenna(odometry, child="gps", flipped=False):
    """2 m ahead and 0.5 m to the left."""
    dx, dy = rotate(2.0, 0.5, odometry.heading)
    up = -1 if flipped else 1
    return odometry._replace(
        x=odometry.x + dx,
        y=odometry.y + dy,
        speed=SPEED - 0.5 * YAW_RATE,
        lateral_speed=up * 2.0 * YAW_RATE,
        yaw_rate=up * YAW_RATE,
        child_frame=child,
    )


def in_a_frame(odometry, frame):
    """Whose origin is at (100, 50), turned to the left."""
    x, y = rotate(odometry.x - 100.0, odometry.y - 50.0, -pi / 2)
    return odometry._replace(x=x, y=y, heading=odometry.heading - pi / 2, frame=frame)


@pytest.mark.parametrize("roll_deg", [0.0, 180.0])
def test_an_antennas_odometry_is_brought_to_base_link(roll_deg):
    mounts = [{"frame": "gps", "x": 2.0, "y": 0.5, "roll_deg": roll_deg}]
    world = last(
        lambda _, o: {ODOMETRY: of_an_antenna(o, flipped=bool(roll_deg))},
        **{"perception.mounts": mounts},
    )
    assert not world.faults
    assert world.ego[:7] == pytest.approx((*TRUE, SPEED, 0.0, 0.0, YAW_RATE), abs=1e-6)


def test_an_antenna_that_nothing_places_is_a_fault():
    world = last(lambda _, o: {ODOMETRY: of_an_antenna(o)})
    assert world.faults == Fault.NO_TRANSFORM | Fault.NO_POSITION
    assert "is the odometry of 'gps'" in world.fault_detail


def test_an_antenna_that_calls_itself_base_link_is_contradicted_by_tf():
    def changes(t, o, odometry):
        return {ODOMETRY: odometry, TRANSFORMS: link(t, "odom", "base_link", *o[1:4])}

    assert not last(lambda t, o: changes(t, o, o)).faults
    world = last(lambda t, o: changes(t, o, of_an_antenna(o, "base_link")))
    assert "and /tf put base_link in different places" in world.fault_detail


@pytest.mark.parametrize(
    ("parent", "frame", "settings"),
    [
        ("odom", "utm", {}),
        ("map", "odom", {"perception.map_frame": "map"}),
        ("map", "odom", {"perception.odom_frame": "map"}),
    ],
)
def test_odometry_and_lists_in_another_frame_are_brought_into_the_maps(parent, frame, settings):
    def changes(t, o):
        car = Detection(-50.0, 40.0, 0.0, 4.5, 1.8, 1.5, 0.0, 0.0)
        return {
            TRANSFORMS: link(t, parent, frame, 100.0, 50.0, pi / 2),
            ODOMETRY: in_a_frame(o, frame),
            OBJECTS: listed(t, car, frame=frame),
        }

    world = last(changes, **settings)
    assert not world.faults
    assert world.ego[:3] == pytest.approx(TRUE)
    assert world.tracks[0][2:4] == pytest.approx((60.0, 0.0), abs=0.01)


def test_another_frame_with_no_way_to_the_map_is_a_fault_whose_remedy_works():
    def changes(_, o):
        return {ODOMETRY: o._replace(frame="utm")}

    assert "or set perception.map_frame" in last(changes).fault_detail
    assert not last(changes, **{"perception.map_frame": "utm"}).faults
    assert not last(lambda t, o: changes(t, o) | {MAP: None}).faults


def test_where_tf_has_both_map_and_odom_the_user_must_say_which_the_map_is_in():
    def changes(t, _):
        return {TRANSFORMS: link(t, "map", "odom", 0.0, 2.0, 0.0)}

    assert "set perception.map_frame to the one" in last(changes).fault_detail
    assert last(changes, **{"perception.map_frame": "odom"}).ego[:3] == pytest.approx(TRUE)
    assert not last(lambda t, _: {TRANSFORMS: link(t, "map", "odom", 0.0, 0.0, 0.0)}).faults


def test_odometry_that_is_labelled_base_link_does_not_make_a_list_in_it_fixed():
    def changes(t, o):
        lead = Detection(30.0 + t, 5.0, 0.0, 4.5, 1.8, 1.5)
        return {MAP: None, ODOMETRY: o._replace(frame="base_link"), OBJECTS: listed(t, lead)}

    assert last(changes).tracks[-1].x == pytest.approx(45.6, abs=0.5)
