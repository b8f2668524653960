import csv
import json

import pytest

SHORT = ("annex3-cut-in", "--set", "dx0_m=25")


def test_a_run_writes_its_files_and_names_the_report(alks, tmp_path):
    status, output, _ = alks("run", *SHORT, "--out", tmp_path / "läuft")
    out = tmp_path / "läuft"
    result = json.loads((out / "result.json").read_text())
    assert (status, result["verdict"], result["collision"]) == (0, "pass", False)
    assert output.splitlines()[-1].endswith(str(out / "report.html"))
    names = {"result.json", "trace.csv", "ego.csv", "report.html", "run.mcap", "dssad.db"}
    assert names <= {path.name for path in out.iterdir()}
    with (out / "ego.csv").open() as file:
        assert {row["mode"] for row in csv.DictReader(file)} == {"off", "active"}


def test_the_same_seed_gives_the_same_bytes_and_another_does_not(alks, tmp_path):
    def files(seed):
        assert alks("run", *SHORT, "--seed", seed, "--out", tmp_path)[0] == 0
        return [(tmp_path / n).read_bytes() for n in ("result.json", "trace.csv", "run.mcap")]

    assert files(1) == files(1) != files(2)


def test_a_failed_clause_is_status_1(alks, tmp_path):
    (tmp_path / "ice.yaml").write_text("simulation: {range_ahead: 160, miss_rate: 1.0}")
    status, output, _ = alks("run", *SHORT, "--config", tmp_path / "ice.yaml", "--out", tmp_path)
    assert status == 1
    assert "hit Other" in output


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("--event", "0:belt_open"), "never became active"),
        (("--event", "500:belt_open"), "ended before event"),
    ],
)
def test_a_run_that_proves_nothing_is_status_3(alks, tmp_path, arguments, reason):
    status, output, _ = alks("run", "r157-4.1-curve-slowly", *arguments, "--out", tmp_path)
    assert status == 3
    assert reason in output


def test_a_trigger_that_never_fires_makes_the_run_invalid(alks, tmp_path):
    (tmp_path / "short.yaml").write_text("simulation: {time_limit: 8}")
    arguments = "--set", "CutInGap_m=0.1", "--config", tmp_path / "short.yaml"
    status, output, _ = alks("run", "demo", *arguments, "--out", tmp_path)
    assert status == 3
    assert "'CutIn' never triggered" in output


def test_the_demo_ends_although_the_ego_has_stopped_before_the_cut_in(alks, tmp_path):
    status, output, _ = alks("run", "demo", "--event", "3:node_lost=planner", "--out", tmp_path)
    assert (status, "'CutIn' never triggered" in output) == (3, True)
    with (tmp_path / "ego.csv").open() as file:
        assert len(file.readlines()) < 2500


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("dmeo",), "did you mean 'demo'?"),
        (("missing.xosc",), "missing.xosc: cannot be read"),
        (("demo", "--set", "EgoSpeed_kmh=50"), "did you mean 'EgoSpeed_kph'?"),
        (("demo", "--set", "EgoSpeed_kph"), "write NAME=VALUE"),
        (("demo", "--set", "EgoSpeed_kph=-5"), "EgoSpeed_kph"),
        (("annex3-cut-in", "--set", "dx0_m=far"), "must be a number"),
        (("annex3-cut-in", "--set", "dx0_m=-1"), "must be from 0 to 300"),
        (("demo", "--sensors", "lidr"), "did you mean 'lidar'?"),
        (("demo", "--profile", "alks90"), "unknown profile"),
        (("demo", "--event", "soon"), "--event 'soon'"),
        (("demo", "--real-time"), "needs --ros"),
    ],
)
def test_bad_input_is_one_sentence_and_status_2(alks, tmp_path, arguments, message):
    status, output, error = alks("run", *arguments, "--out", tmp_path)
    assert (status, output) == (2, "")
    assert message in error
    assert len(error.strip().splitlines()) == 1
