from itertools import groupby, islice
from math import pi

import pytest
from support.xodr import document, fork, geometry, lane, link, road, section

from alks_stack.core.maps import parse_opendrive


def walk(network, name, lane, s, forward=True):
    return list(islice(network.follow_lane(network.roads[name], lane, s, forward, 5.0), 200))


def roads_of(points):
    return [key for key, _ in groupby((point.road.id, point.lane) for point in points)]


def test_a_lane_goes_straight_on_through_a_junction_and_onto_a_reversed_road():
    points = walk(parse_opendrive(fork()), "in", -1, 2)
    assert roads_of(points) == [("in", -1), ("across", -1), ("on", 1)]
    assert (points[-1].distance, points[-1].x) == pytest.approx((238, 240))
    assert [point.y for point in points] == pytest.approx([-1.75] * len(points))


def test_links_hold_backwards_though_only_one_side_states_them():
    points = walk(parse_opendrive(fork()), "off", -1, 12, forward=False)
    assert roads_of(points) == [("off", -1), ("turn", -1), ("in", -1)]
    assert points[-1].distance == pytest.approx(12 + 18.25 * pi / 2 + 100, abs=0.01)


def test_a_lane_is_followed_by_its_link_and_not_by_its_number():
    first = section(lane(-1, inner=link(successor=-2)) + lane(-2))
    second = section(lane(-1, 0, b=0.01) + lane(-2), s=100)
    network = parse_opendrive(document(road(200, lanes=first + second)))
    assert roads_of(walk(network, "1", -1, 2)) == [("1", -1), ("1", -2)]
    assert walk(network, "1", -2, 2)[-1].s == pytest.approx(100)


def test_sections_without_links_are_joined_where_their_lanes_meet():
    network = parse_opendrive(document(road(200, lanes=section() + section(s=100))))
    assert walk(network, "1", -2, 2)[-1].s == pytest.approx(200)


def test_a_ring_goes_on_for_ever():
    itself = '<link><successor elementType="road" elementId="1" contactPoint="start"/></link>'
    ring = road(20 * pi, geometry(20 * pi, '<arc curvature="0.1"/>'), inner=itself)
    assert len(walk(parse_opendrive(document(ring)), "1", -1, 0)) == 200


@pytest.mark.parametrize(("name", "last"), [("turn", "off"), ("across", "on")])
def test_a_vehicle_is_located_on_the_branch_that_it_takes(name, last):
    network, place, visited = parse_opendrive(fork()), None, []
    for point in [*walk(network, "in", -1, 90)[:2], *walk(network, name, -1, 4)]:
        place = network.locate(point.x, point.y, point.heading, place)
        visited.append(place.road.id)
    assert [key for key, _ in groupby(visited)] == ["in", name, last]


def test_a_vehicle_under_a_bridge_stays_on_its_road():
    bridge = road(100, geometry(100, x=498.25, y=-50, heading=pi / 2), name="bridge")
    network = parse_opendrive(document(road(), bridge))
    assert network.locate(500, -3, None, network.locate(480, -3)).road.id == "1"
    assert network.locate(500, -3, pi / 2).road.id == "bridge"
