from math import pi

import pytest
from support import xodr
from support.xosc import in_lane, nest, speed, tag, teleport

from alks_stack.core.geometry.plane import wrap_angle

TWO_WAY = xodr.document(xodr.road())
BEND = xodr.document(xodr.road(300, xodr.geometry(300, '<arc curvature="0.01"/>')))


def turned(h, **kind):
    return tag("Orientation", h=h, **kind)


def route(*stops):
    waypoints = (tag("Waypoint", tag("Position", x), routeStrategy="shortest") for x in stops)
    return tag("Route", *waypoints, name="route", closed="false")


@pytest.mark.parametrize(
    ("position", "expected"),
    [
        (tag("WorldPosition", x=7, y=30, h=1), (7, 30, 1)),
        (tag("RoadPosition", roadId=1, s=20, t=2), (20, 2, 0)),
        (tag("LanePosition", roadId=1, laneId=-2, s=20, offset=0.5), (20, -4.75, 0)),
        (in_lane(1, 20), (20, 1.75, pi)),
        (in_lane(1, 20, turned(0.2, type="relative")), (20, 1.75, pi + 0.2)),
        (in_lane(1, 20, turned(0.2, type="absolute")), (20, 1.75, 0.2)),
        (tag("RelativeRoadPosition", entityRef="Ego", ds=-20, dt=1), (30, -0.75, 0)),
        (tag("RelativeLanePosition", entityRef="Ego", dLane=-1, ds=20), (70, -5.25, 0)),
        (tag("RelativeLanePosition", entityRef="Ego", dLane=1, ds=20), (70, 1.75, 0)),
        (tag("RelativeLanePosition", entityRef="Ego", dLane=1, dsLane=20), (70, 1.75, pi)),
    ],
)
def test_where_a_position_is_and_which_way_it_faces(play, position, expected):
    x, y, heading, _ = play(car=teleport(position), road=TWO_WAY, stop=0.1).at(0)
    assert (x, y, wrap_angle(heading - expected[2])) == pytest.approx((*expected[:2], 0))


@pytest.mark.parametrize(("kind", "expected"), [("Object", (8, 25)), ("World", (15, 22))])
def test_an_offset_from_an_entity_is_in_its_frame_or_in_the_worlds(play, kind, expected):
    ego = teleport(tag("WorldPosition", x=10, y=20, h=pi / 2))
    car = teleport(tag(f"Relative{kind}Position", entityRef="Ego", dx=5, dy=2))
    assert play(ego=ego, car=car, stop=0.1).at(0)[:2] == pytest.approx(expected)


@pytest.mark.parametrize(("minor", "heading"), [(2, 0.3), (3, 1.3)])
def test_an_orientation_of_no_type_became_relative_in_version_1_3(play, minor, heading):
    playing = play(car=teleport(in_lane(-1, 100, turned(0.3))), road=BEND, minor=minor, stop=0.1)
    assert playing.at(0).heading == pytest.approx(heading)


@pytest.mark.parametrize(("name", "s"), [("ds", 100), ("dsLane", 100 / 1.0175)])
def test_ds_is_along_the_reference_line_and_ds_lane_along_the_lane(play, name, s):
    car = teleport(tag("RelativeLanePosition", entityRef="Ego", dLane=0, **{name: 100}))
    assert play(car=car, road=BEND, stop=0.1).at(0).heading == pytest.approx((50 + s) / 100)


def test_speed_is_along_the_entitys_own_line(play):
    assert play(road=BEND).at(10).heading == pytest.approx(1 + 100 / 105.25)


def test_the_order_of_init_does_not_matter(play):
    ego = teleport(tag("RelativeLanePosition", entityRef="Car", dLane=1, ds=-30))
    assert play(ego=speed(5) + ego).at(2, "Ego")[:2] == pytest.approx((80, -1.75))


@pytest.mark.parametrize(
    ("routing", "end"),
    [
        ("", (190, -1.75)),
        (
            tag("AssignRouteAction", route(in_lane(-1, 90, road="in"), in_lane(-1, 9, road="off"))),
            None,
        ),
        (nest("AcquirePositionAction/Position", in_lane(-1, 9, road="off")), None),
    ],
)
def test_a_route_chooses_the_branch_and_without_one_it_is_straight_on(play, routing, end):
    car = teleport(in_lane(-1, 90, road="in")) + speed(10)
    car += routing and nest("PrivateAction/RoutingAction", routing)
    playing = play(ego=teleport(in_lane(-1, 5, road="in")), car=car, road=xodr.fork())
    assert playing.at(10)[:2] == pytest.approx(end or (118.25, 18.25 * pi / 2 - 110), abs=0.1)


def test_a_position_on_a_route_counts_across_its_roads(play):
    way = tag("RouteRef", route(in_lane(-1, 90, road="in"), in_lane(1, 10, road="on")))
    spot = nest("InRoutePosition/FromLaneCoordinates", pathS=60, laneId=1)
    car, ego = teleport(tag("RoutePosition", way, spot)), teleport(in_lane(-1, 5, road="in"))
    assert play(ego=ego, car=car, road=xodr.fork()).at(0)[:2] == pytest.approx((150, -1.75))
