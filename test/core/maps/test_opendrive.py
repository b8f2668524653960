import pytest
from support.xodr import document, fork, geometry, lane, road, section

from alks_stack.core.errors import InputError
from alks_stack.core.maps import parse_opendrive
from alks_stack.core.parsing.xml import read_xml_text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<OpenSCENARIO/>", "line 1: not an OpenDRIVE file"),
        (document(), "needs <road>"),
        (document(road(), road()), "line 5: there are two roads with the id '1'"),
        (document(road(-5)), "line 2: 'length' of <road> must be at least"),
        (document(road(1e6)), "'length' of <road> must be at most 200000"),
        (document(road(100, geometry(50))), "line 3: <planView> covers 50 m of a road of 100 m"),
        (document(road(100, geometry(40) + geometry(50, s=50))), "the line so far ends at 40"),
        (document(road(100, geometry(100, "<spline/>"))), "<spline> is not supported"),
        (document(road(100, geometry(100, '<arc curvature="NaN"/>'))), "must be a number"),
        (document(road(lanes=section(lane(1)))), "line 4: lane 1 is repeated or does not belong"),
        (document(road(lanes=section(lane(-1, -3)))), "'a' of <width> must be at least"),
        (document(road(lanes=section(lane(-1, kind="drivng")))), "did you mean 'driving'"),
        (document(road(lanes=section('<lane id="-1" type="driving"/>'))), "needs <width> or"),
        (document(road(lanes=section(s=10))), "needs a <laneSection> at s=0"),
        (document(road(attributes='rul="LHT"')), "did you mean 'rule'"),
        (document(road(), '<include file="more.xodr"/>'), "<include> is not supported"),
        (fork().replace('elementId="off"', 'elementId="of"'), "no road 'of'; did you mean 'off'"),
        (fork().replace('<junction id="9"', '<junction id="8"'), "there is no junction '9'"),
    ],
    ids=lambda value: "" if value.startswith("<Open") else value,
)
def test_a_bad_map_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=r"^map\.xodr, line \d+: ") as refusal:
        parse_opendrive(text, "map.xodr")
    assert message in str(refusal.value)


def test_signs_and_tunnels_are_kept_and_heights_are_accepted():
    furniture = (
        '<elevationProfile><elevation s="0" a="3" b="0" c="0" d="0"/></elevationProfile>'
        '<signals><signal id="7" s="40" t="-8" type="274" value="80" unit="km/h"/></signals>'
        '<objects><tunnel id="8" s="100" length="250" type="standard"/></objects>'
    )
    furnished = parse_opendrive(document(road(inner=furniture))).roads["1"]
    assert [(x.s, x.type, x.value) for x in furnished.signals] == [(40, "274", 80)]
    assert [(x.s, x.type, x.length) for x in furnished.objects] == [(100, "tunnel", 250)]


def test_each_public_roads_pieces_meet(shared_data):
    """The files state where each geometry starts, which checks how we ended the one before."""
    from xml.etree.ElementTree import fromstring

    gaps = []
    for path in shared_data.glob("scenarios/**/*.xodr"):
        text = read_xml_text(path)
        roads = parse_opendrive(text).roads
        for element in fromstring(text).iter("road"):
            for piece in list(element.iter("geometry"))[1:]:
                x, y, _ = roads[element.get("id")].pose(float(piece.get("s")) - 1e-6)
                gaps.append(abs(x - float(piece.get("x"))) + abs(y - float(piece.get("y"))))
    assert len(gaps) > 20
    assert max(gaps) < 1e-3
