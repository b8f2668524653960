import csv
import json
import shlex
import shutil
import sqlite3
from contextlib import closing

import pytest
from support.fault_injection import bad_output, inject_faults

from alks_stack.core.types.world import WorldModel
from alks_stack.evaluation.sweeps import SweepRequest, measure, sweep
from alks_stack.evaluation.sweeps.fingerprint import fingerprint
from alks_stack.evaluation.sweeps.plan import Plan

FEW = SweepRequest("deceleration", sample=4, seed=3)


def files(out):
    return [(out / name).read_bytes() for name in ("cases.csv", "report.html")]


def rows(out):
    with (out / "cases.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    out = tmp_path_factory.mktemp("sweep")
    assert sweep(FEW, out, jobs=1).verdicts == {"pass": 4}
    return out


@pytest.fixture
def runs(monkeypatch):
    """The requests that are really run."""
    seen, real = [], measure.run
    monkeypatch.setattr(measure, "run", lambda request: seen.append(request) or real(request))
    return seen


def test_two_processes_write_the_same_bytes_as_one(uninterrupted, tmp_path):
    sweep(FEW, tmp_path, jobs=2)
    assert files(tmp_path) == files(uninterrupted)


def test_an_interrupted_sweep_goes_on_where_it_stopped(uninterrupted, runs, tmp_path):
    def interrupt(done, _total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(FEW, tmp_path, jobs=1, progress=interrupt)
    sweep(FEW, tmp_path, jobs=1)
    assert len(runs) == 4
    assert files(tmp_path) == files(uninterrupted)


def test_another_sweep_in_the_folder_neither_reuses_nor_loses_the_first(
    uninterrupted, runs, tmp_path
):
    out = shutil.copytree(uninterrupted, tmp_path / "out")
    sweep(SweepRequest("deceleration", sample=1, seed=3, sensors="ideal"), out, jobs=1)
    assert len(runs) == len(rows(out)) == 1
    sweep(FEW, out, jobs=1)
    assert len(runs) == 1
    assert files(out) == files(uninterrupted)


def test_an_edited_road_or_configuration_makes_it_another_sweep(variations, tmp_path):
    config = tmp_path / "mine.yaml"
    config.write_text("vehicle: {peak_deceleration: 8.5}")
    request = SweepRequest(variations(CutInGap_m=[20]), config_files=(config,))
    prints = [fingerprint(Plan(request)), fingerprint(Plan(request))]
    config.write_text("vehicle: {peak_deceleration: 8.4}")
    prints.append(fingerprint(Plan(request)))
    with (request.what.parent / "roads/s_bend.xodr").open("a") as road:
        road.write("\n")
    prints.append(fingerprint(Plan(request)))
    assert prints[0] == prints[1]
    assert len(set(prints)) == 3


def test_a_case_that_crashes_loses_nothing_and_is_tried_again(uninterrupted, monkeypatch, tmp_path):
    real, unlucky = measure.run, rows(uninterrupted)[1]["seed"]

    def flaky(request):
        return 1 / 0 if str(request.seed) == unlucky else real(request)

    with monkeypatch.context() as patch:
        patch.setattr(measure, "run", flaky)
        summary = sweep(FEW, tmp_path, jobs=1)
    assert (summary.verdict, summary.verdicts) == ("invalid", {"pass": 3, "error": 1})
    assert "ZeroDivisionError" in rows(tmp_path)[1]["note"]
    sweep(FEW, tmp_path, jobs=1)
    assert files(tmp_path) == files(uninterrupted)


def test_the_printed_command_repeats_a_failing_case(alks, tmp_path, monkeypatch):
    inject_faults(monkeypatch, "perception", bad_output(WorldModel, tracks=()))
    config = tmp_path / "it's <b>blind.yaml"
    config.write_text("simulation: {miss_rate: 0.1}")
    options = ("--sample", 1, "--jobs", 1, "--config", config, "--out", tmp_path)
    status, output, _ = alks("sweep", "deceleration", *options)
    (row,) = rows(tmp_path)
    assert (status, row["verdict"], row["collision"]) == (1, "fail", "1")
    page = (tmp_path / "report.html").read_text()
    assert "<b>blind" not in page
    assert (float(row["last_moment_s"]) > 1, row["clear_unbraked"]) == (True, "0")
    assert "Full braking had to be demanded by" in page
    command = next(line for line in output.splitlines() if line.strip().startswith("alks run"))
    assert alks(*shlex.split(command)[1:], "--out", tmp_path / "alone")[0] == 1
    checks = json.loads((tmp_path / "alone/result.json").read_text())["checks"]
    hit = next(check for check in checks if check["clause"] == "5.1.1")
    assert f"{float(row['impact_kph']):.1f} km/h" in hit["note"]


def test_a_variation_file_gives_a_row_per_case_with_its_parameters(variations, tmp_path):
    sweep(SweepRequest(variations(CutInGap_m=[-1, 25], Braking_mps2=[3])), tmp_path, jobs=1)
    (row,) = rows(tmp_path)
    assert list(row.items())[:4] == [
        ("CutInGap_m", "25"),
        ("Braking_mps2", "3"),
        ("verdict", "pass"),
        ("collision", "0"),
    ]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["cut-in-lo"], "cut-in-low"),
        (["missing.xosc"], "cannot be read"),
        (["cut-out", "--sensors", "sonar"], "--sensors"),
        (["cut-out", "--profile", "alks13"], "alks130"),
        (["cut-out", "--jobs", "2", "--scheduler", "tcp://127.0.0.1:1"], "--jobs"),
    ],
)
def test_bad_input_is_one_sentence_and_status_2(alks, tmp_path, arguments, expected):
    status, _, error = alks("sweep", *arguments, "--out", tmp_path)
    assert (status, error.count("\n")) == (2, 1)
    assert expected in error


@pytest.mark.parametrize("content", ["text", "foreign", "newer"])
def test_a_journal_that_is_not_ours_is_left_alone(alks, uninterrupted, tmp_path, content):
    db_file = tmp_path / "sweep.db"
    if content == "text":
        db_file.write_text("my notes " * 100)
    else:
        if content == "newer":
            shutil.copy(uninterrupted / "sweep.db", db_file)
        with closing(sqlite3.connect(db_file)) as database:
            database.executescript("CREATE TABLE mine (x); PRAGMA user_version = 2")
    before = db_file.read_bytes()
    status, _, error = alks("sweep", "deceleration", "--sample", 1, "--out", tmp_path)
    assert (status, db_file.read_bytes()) == (2, before)
    assert str(db_file) in error
