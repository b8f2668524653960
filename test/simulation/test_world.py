import json
import shlex
from math import radians
from random import Random

import numpy as np
import pytest
from cases.imperfect_worlds import figures, lane_keeping, lasting_weave
from support.xodr import document, geometry, road

from alks_stack import api
from alks_stack.core import topics
from alks_stack.core.config import as_mapping, load_config, with_values
from alks_stack.core.config.schema import settings
from alks_stack.core.errors import InputError
from alks_stack.core.maps import parse_opendrive
from alks_stack.evaluation.catalogue import Case
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.evaluation.sweeps.plan import Plan, SweepRequest
from alks_stack.runtime.graph.lockstep import LockstepHost
from alks_stack.runtime.recordings.provenance import Provenance, read_provenance
from alks_stack.simulation.scenario import Guidance
from alks_stack.simulation.traffic.scripted import ScriptedScenario
from alks_stack.simulation.vehicle.disturbances import Disturbances
from alks_stack.simulation.world import EXACT, SIZES, Errors, GaussMarkov, World, draw_world

SHORT = "r152-5.5-sensor-blind"
HILL = document(road(500, geometry(500))).replace(
    "<lanes>",
    '<elevationProfile><elevation s="0" a="9" b="-0.04" c="0" d="0"/>'
    '<elevation s="300" a="-3" b="0" c="0.0001" d="0"/></elevationProfile>'
    '<lateralProfile><superelevation s="0" a="0.03" b="0" c="0" d="0"/></lateralProfile><lanes>',
)


def drawn(world, seed, network=None, **errors):
    config = load_config(values={"simulation": {"world": world, "errors": errors}})
    return draw_world(config.simulation, str(seed), network).errors


def size(errors, name):
    return abs(getattr(errors, name) - getattr(EXACT, name))


def test_every_error_is_a_setting_in_the_same_order():
    assert [each.key for each in settings(load_config().simulation.errors)] == list(Errors._fields)
    assert drawn("exact", 1) == EXACT


def test_typical_errors_fill_their_ranges_and_stay_within_them():
    worlds = [drawn("typical", seed) for seed in range(100)]
    for name, (typical, _) in (item for row in SIZES for item in row.items()):
        assert 0.9 * typical <= max(size(each, name) for each in worlds) <= typical + 1e-6
    offsets = [each.steering_offset for each in worlds]
    assert min(offsets) < -radians(0.9) / 15 < radians(0.9) / 15 < max(offsets)
    assert min(each.mass_ratio for each in worlds) >= 1


def test_a_harsh_world_is_the_typical_one_with_one_row_at_its_harsh_size():
    chosen = set()
    for seed in range(100):
        typical, harsh = drawn("typical", seed), drawn("harsh", seed)
        names = tuple(n for n in Errors._fields if getattr(typical, n) != getattr(harsh, n))
        row = next(row for row in SIZES if tuple(row) == names)
        assert all(size(harsh, n) == pytest.approx(row[n][1], abs=1e-6) for n in names)
        chosen.add(names)
    assert len(chosen) == len(SIZES)


def test_a_setting_replaces_its_own_draw_only():
    assert drawn("harsh", 4, grade=-0.06) == drawn("harsh", 4)._replace(grade=-0.06)
    assert drawn("harsh", 4, grade="Drawn") == drawn("harsh", 4)


@pytest.mark.parametrize(
    ("values", "words"),
    [({"world": "hars"}, "did you mean 'harsh'"), ({"errors": {"grade": 6}}, "from -0.15 to 0.15")],
)
def test_a_bad_world_is_refused(values, words):
    with pytest.raises(InputError, match=words):
        load_config(values={"simulation": values})


def test_gauss_markov_noise_has_its_size_and_its_memory():
    noise = GaussMarkov(Random(1), 0.5)
    values = np.array([noise.at(n * 0.05) for n in range(40_000)])
    assert values.std() == pytest.approx(1, abs=0.05)
    assert np.corrcoef(values[10:], values[:-10])[0, 1] == pytest.approx(np.exp(-1), abs=0.05)


def test_slopes_roll_smoothly_and_gusts_stay_under_their_peak():
    world = World(Errors(grade=0.06, crossfall=-0.05, hill_length=1000.0, gusts=15.0))
    source = Disturbances(world, parse_opendrive(document(road(100, geometry(100)))))
    felt = np.array([source.at(n * 0.05, 0, 0, 0, 1.0) for n in range(4000)])
    assert felt[0, :2] == pytest.approx((0.06, -0.05), abs=1e-4)
    assert felt[999, 0] == pytest.approx(-0.06)
    assert (np.abs(np.diff(felt, axis=0)).max(axis=0) < (2e-4, 3e-4, 2)).all()
    assert -15 <= felt[:, 2].min() < -10 < 10 < felt[:, 2].max() <= 15


def test_a_maps_slopes_replace_the_drawn_ones_and_turn_with_the_vehicle():
    network = parse_opendrive(HILL)
    errors = drawn("harsh", 1, network, gusts=0)
    assert (errors.grade, errors.crossfall) == (0, 0)
    source = Disturbances(World(errors), network)
    assert source.at(0, 50, -1.75, 0, 0) == pytest.approx((-0.04, 0.03, 0), abs=1e-4)
    assert source.at(0, 50, -1.75, np.pi, 0) == pytest.approx((0.04, -0.03, 0), abs=1e-4)
    assert source.at(0, 400, -1.75, 0, 0).grade == pytest.approx(0.02)
    level = HILL.replace("-0.04", "0").replace("0.0001", "0")
    assert drawn("harsh", 1, parse_opendrive(level)).grade == drawn("harsh", 1).grade != 0


def test_a_maps_descent_weakens_the_brakes_even_in_the_exact_world():
    def build(*_):
        return ScriptedScenario(HILL, lambda *_: Guidance(20, -1.75, 0, 0, 20.0), (), 1.0)

    case = Case("hill", "", build, events=("0:brake_pedal=0.5",))
    result = run(RunRequest(case, settings={"simulation.world": "exact"}))
    assert result.drive.frames[-1].accel == pytest.approx(-4.4 + 0.04 * 9.81, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_the_driver_keeps_lane_and_speed_in_a_harsh_world(seed):
    def build(*arguments):
        scenario = lane_keeping(130).scenario(*arguments)
        return ScriptedScenario(scenario.opendrive, scenario.route, (), 16.0)

    values = {"simulation.world": "harsh", "simulation.errors.steering_delay": 0.25}
    found = figures(run(RunRequest(Case("manual", "", build), settings=values, seed=seed)))
    assert (found.lane_error < 0.3, found.slowed < 0.5, found.weave) == (True, True, 0)


def test_a_weave_lasts_only_if_it_goes_on():
    times = np.arange(0, 30, 0.05)
    assert lasting_weave(times, 0.2 * np.sin(2 * times)) == pytest.approx(0.4, abs=0.01)
    assert lasting_weave(times, 0.5 * np.sin(2 * times) * np.exp(-times / 2)) < 0.1
    assert lasting_weave(times, 0.5 * np.sin(times / 2)) == 0


def test_the_stack_is_not_told_the_errors():
    told = []

    def host(setup):
        told.append(setup.config.simulation.errors)
        return LockstepHost(setup)

    values = {"simulation.world": "harsh", "simulation.errors.heading_bias": 0.01}
    result = run(RunRequest(SHORT, settings=values), host)
    assert {each.value for each in settings(told[0])} == {"drawn"}
    assert result.drive.config.simulation.errors.heading_bias == 0.01


def test_the_sensors_white_noise_does_not_depend_on_the_world():
    def noise(world):
        request = RunRequest("r152-6.4-standing-car-highest", settings={"simulation.world": world})
        lists = (entry.message for entry in run(request).log if entry.topic is topics.OBJECTS)
        return [[round(d.heading, 2) for d in frame.detections] for frame in lists][:40]

    exact, typical = noise("exact"), noise("typical")
    assert list(map(len, exact)) == list(map(len, typical))
    assert np.corrcoef(np.concatenate(exact), np.concatenate(typical))[0, 1] > 0.9


def test_each_built_in_case_has_its_own_draw_and_r152_keeps_its_track():
    def errors(name):
        result = run(RunRequest(name, settings={"simulation.world": "harsh"}))
        return {error.key: error.value for error in result.errors}

    impact, other = errors("r152-6.4-standing-car-highest"), errors(SHORT)
    assert impact["heading_bias"] != other["heading_bias"]
    assert other.keys() - impact.keys() >= {"grade", "crossfall", "gusts", "mass_ratio"}


def test_a_run_names_its_world_and_lists_its_errors(alks, tmp_path):
    alks("run", SHORT, "--world", "harsh", "--out", tmp_path)
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["world"] == "harsh"
    assert 1 < result["errors"]["mass_ratio"] <= 1.25
    page = (tmp_path / "report.html").read_text()
    assert "harsh world" in page
    assert f"<th>mass_ratio</th><td>{result['errors']['mass_ratio']:g}" in page
    assert json.dumps(result["errors"]).encode() in (tmp_path / "run.mcap").read_bytes()


def test_the_commands_in_reports_carry_the_world(tmp_path):
    command = shlex.split(Plan(SweepRequest("cut-out", 1, world="harsh")).command(0))
    assert command[command.index("--world") + 1] == "harsh"
    api.conform(cases=[SHORT], world="harsh", jobs=1, out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["world"] == "harsh"
    assert "--world harsh" in summary["cases"][0]["runs"][0]["command"]
    assert "harsh world" in (tmp_path / "report.html").read_text()


def test_a_log_that_names_no_world_is_from_the_exact_one():
    config = with_values(load_config(), {"simulation.world": "harsh"})
    entries, old = Provenance("run", "x", config).entries(), as_mapping(config)
    assert read_provenance(entries, "new").config == config
    del old["simulation"]["world"], entries["world"], entries["errors"]
    entries["configuration"] = json.dumps(old)
    assert read_provenance(entries, "old").config.simulation.world == "exact"
