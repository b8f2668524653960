import pytest

from alks_stack.core.config import load_config
from alks_stack.core.units import KPH
from alks_stack.driving.perception.lanes.map_events import MapEvents
from alks_stack.simulation.traffic.motorway import Motorway

ROAD = Motorway(length=3000.0)
CONFIG = load_config()
FRONT = CONFIG.vehicle.length / 2


def drive(opendrive, to, road=ROAD, start=10):
    """The events on reaching s = `to`, by kind, each with the s at which it is placed."""
    finder = MapEvents(CONFIG)
    for s in range(start, to + 1, 5):
        events = finder.ahead(opendrive, *road.pose(s, road.offset(1)))
    return {
        event.kind.name: event._replace(distance=to + FRONT + event.distance) for event in events
    }


def furnished(xml):
    return ROAD.opendrive.replace("</road>", f"{xml}</road>")


def test_the_end_of_the_road_shows_in_time_for_a_demand():
    assert drive(ROAD.opendrive, 2000) == {}
    assert drive(ROAD.opendrive, 2600)["END_OF_MOTORWAY"].distance == pytest.approx(3000)


def test_the_distance_is_along_the_curve():
    road = Motorway(length=900.0, curvature=0.002, left_hand_traffic=True)
    left = drive(road.opendrive, 600, road)["END_OF_MOTORWAY"].distance - 600
    assert left == pytest.approx(300 * (1 - 0.002 * road.offset(1)), abs=0.5)


def test_a_lane_that_becomes_a_ramp_is_an_exit():
    head, _, rest = ROAD.opendrive.partition("<laneSection")
    section, _, tail = rest.partition("</laneSection>")
    ramp = section.replace(' s="0"', ' s="800"').replace('"-2" type="driving"', '"-2" type="exit"')
    both = "".join(f"<laneSection{part}</laneSection>" for part in (section, ramp))
    assert 780 <= drive(head + both + tail, 500)["EXIT"].distance <= 800


@pytest.mark.parametrize("start", [10, 600])
def test_a_tunnel_is_reported_until_its_far_end(start):
    opendrive = furnished('<objects><tunnel id="1" s="500" length="300"/></objects>')
    assert drive(opendrive, 700, start=start)["TUNNEL"].distance == pytest.approx(500)
    assert drive(opendrive, 850, start=start) == {}


def test_signals_count_only_if_they_face_us():
    signals = (
        '<signal id="1" s="300" t="-12" orientation="+" type="274" value="50" unit="mph"/>'
        '<signal id="2" s="350" t="-12" orientation="-" type="274" value="30" unit="km/h"/>'
        '<signal id="3" s="400" t="-12" orientation="+" type="1000001" dynamic="yes"/>'
    )
    found = drive(furnished(f"<signals>{signals}</signals>"), 100)
    assert found["SPEED_LIMIT"].speed_limit == pytest.approx(80.47 * KPH, abs=0.01)
    assert found["TRAFFIC_LIGHT"].distance == pytest.approx(400)


def test_off_the_map_there_are_none():
    assert MapEvents(CONFIG).ahead(ROAD.opendrive, 0.0, 500.0, 0.0) == ()
