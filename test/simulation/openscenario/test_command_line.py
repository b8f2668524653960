"""What a user sees who brings a file to `alks run`."""

import json

import pytest
from support import xodr, xosc
from support.xosc import activate, at, declarations, event, in_lane, nest, speed, story, teleport

GOOD = xosc.scenario(
    story(event(speed("$Speed", "linear", "rate", 2), at(1))),
    ego=teleport(in_lane(-1, 50)) + speed(10) + activate(),
    head=declarations(Speed=5),
    stop=2,
)
FOG = nest("GlobalAction/EnvironmentAction/Environment/Weather/Fog", visualRange=50)
ENTITIES = '<!DOCTYPE x [<!ENTITY a "5">]>\n<OpenSCENARIO>'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</Entities>", "", "line 13: malformed XML"),
        ("$Speed", "$Sped", "line 11: unknown parameter 'Sped'; did you mean 'Speed'?"),
        ("$Speed", "${print(1)}", "line 11: 'print' is no function"),
        ("$Speed", "5,5", "line 11: 'value' of <AbsoluteTargetSpeed> must be a number, not '5,5'"),
        ("$Speed", "1e9", "must be at most 1000"),
        ('s="100"', 's="2000"', "line 9: 's' of <LanePosition> must be at most 1000"),
        ('s="100"', 's="100" ofset="1"', "line 9: the attribute 'ofset' is not supported"),
        ('laneId="-2"', 'laneId="-7"', "line 9: road '1' has no lane -7"),
        ('"linear"', '"lineal"', "did you mean 'linear'?"),
        ('<EntityRef entityRef="Car"', '<EntityRef entityRef="car"', "did you mean 'Car'?"),
        ("SimulationTimeCondition", "TimeOfDayCondition", "<TimeOfDayCondition> is not supported"),
        ("<Actions>", f"<Actions>{FOG}", "line 8: fog is not simulated"),
        ('lateral="true" longitudinal="true"', 'lateral="true"', "cannot steer without braking"),
        ("road.xodr", "lost.xodr", "line 5: there is no file"),
        ('revMajor="1"', 'revMajor="2"', "line 3: OpenSCENARIO 2.3 is not supported"),
        ("<OpenSCENARIO>", ENTITIES, "line 2: XML entities and DTDs are not expanded"),
        ("<Entities>", "<a>" * 70, "line 6: elements are nested deeper than the limit"),
        pytest.param("<Entities>", " " * 2**24, "larger than the limit of 16 MiB", id="size"),
    ],
)
def test_a_bad_file_gets_one_sentence_with_its_place(alks, tmp_path, old, new, message):
    path = xosc.write(tmp_path, GOOD.replace(old, new))
    status, _, error = alks("run", path, "--out", tmp_path / "out")
    assert (status, error.count("\n")) == (2, 1)
    assert str(path) in error
    assert message in error


def test_an_error_in_the_road_names_the_roads_file(alks, tmp_path):
    path = xosc.write(tmp_path, GOOD, "<OpenDRIVE>\n<road/></OpenDRIVE>")
    status, _, error = alks("run", path, "--out", tmp_path / "out")
    assert status == 2
    assert "road.xodr, line 2: <road> needs the attribute 'length'." in error


def crate(t, z=0):
    return f'<objects><object type="obstacle" s="200" t="{t}" zOffset="{z}" height="1"/></objects>'


@pytest.mark.parametrize(
    ("inner", "lane", "message"),
    [
        (crate(-2), "", "line 2: nothing would see or hit this <object> in lane -1"),
        (crate(-9), "", None),
        (crate(-2, z=5), "", None),
        ("", '<material sOffset="0" friction="0.3"/>', "line 4: a map cannot change friction"),
        ("", '<material sOffset="0" friction="1"/>', None),
    ],
)
def test_a_map_is_refused_for_what_would_matter_and_is_not_simulated(
    alks, tmp_path, inner, lane, message
):
    lanes = xodr.section(xodr.lane(-1, inner=lane) + xodr.lane(-2))
    road = xodr.document(xodr.road(inner=inner, lanes=lanes))
    path = xosc.write(tmp_path, xosc.scenario(stop=0.2), road)
    status, _, error = alks("run", path, "--out", tmp_path / "out")
    assert status == (2 if message else 0)
    assert not message or f"road.xodr, {message}" in error


def test_an_unknown_parameter_gets_the_near_one(alks, tmp_path):
    path = xosc.write(tmp_path, GOOD)
    status, _, error = alks("run", path, "--set", "speed=3", "--out", tmp_path / "out")
    assert status == 2
    assert "line 4: no parameter 'speed' is declared; did you mean 'Speed'?" in error


def test_a_file_from_windows_with_foreign_names_drives_the_same(alks, tmp_path):
    assert alks("run", xosc.write(tmp_path, GOOD), "--out", tmp_path / "plain")[0] == 0
    road = (tmp_path / "road.xodr").read_text()
    (tmp_path / "道路.xodr").write_bytes(road.replace("\n", "\r\n").encode("utf-8-sig"))
    text = GOOD.replace("road.xodr", ".\\道路.xodr").replace('"Car"', '"Käfer"')
    text = text.replace('"Speed"', '"Größe"').replace("$Speed", "${$Größe}").replace("\n", "\r\n")
    (tmp_path / "Überholen.xosc").write_bytes(text.encode("utf-16"))
    assert alks("run", tmp_path / "Überholen.xosc", "--out", tmp_path / "foreign")[0] == 0
    plain, foreign = ((tmp_path / x / "trace.csv").read_text("utf-8") for x in ("plain", "foreign"))
    assert foreign.lstrip("\ufeff") == plain.lstrip("\ufeff").replace("Car", "Käfer")


@pytest.mark.parametrize("stop", [2, None])
def test_a_trigger_that_never_fires_makes_the_run_invalid(alks, tmp_path, stop):
    path = xosc.write(tmp_path, xosc.scenario(story(event(speed(0), at(999))), stop=stop))
    (tmp_path / "limit.yaml").write_text("simulation:\n  time_limit: 3\n")
    status, output, _ = alks("run", path, "--config", tmp_path / "limit.yaml", "--out", tmp_path)
    assert (status, json.loads((tmp_path / "result.json").read_text())["verdict"]) == (3, "invalid")
    assert "'go' never triggered" in output


def handed_over(tmp_path, *stories):
    ego = teleport(in_lane(-1, 50)) + speed(10) + activate()
    return xosc.write(tmp_path, xosc.scenario(*stories, ego=ego, stop=7))


@pytest.mark.parametrize(("shape", "duration"), [("sinusoidal", 4), ("step", 0)])
def test_a_lane_change_that_the_alks_does_not_make_is_said(alks, tmp_path, shape, duration):
    change = xosc.lane_change(xosc.tag("AbsoluteTargetLane", value=-2), shape, value=duration)
    path = handed_over(tmp_path, story(event(change, at(2)), who="Ego"))
    status, printed, _ = alks("run", path, "--out", tmp_path / "out")
    assert status == 3
    assert "the ego's <LaneChangeAction> was not played" in printed


@pytest.mark.parametrize(("time", "status"), [(2, 3), (5, 0)])
def test_a_manoeuvre_that_only_the_driver_met_tests_nothing(alks, tmp_path, time, status):
    path = handed_over(tmp_path, story(event(speed(5, "linear", "rate", 2), at(4))))
    assert (
        alks("run", path, "--event", f"{time}:deactivate", "--out", tmp_path / "out")[0] == status
    )
