import json
import shlex

import numpy as np
import pytest

from alks_stack.evaluation.catalogue.recorded_lead import NAME, lead_speeds
from alks_stack.evaluation.conformance import plan
from alks_stack.evaluation.runs.closed_loop import RunRequest, run

WAVE = [(t / 2, 10 + 4 * np.sin(t / 6)) for t in range(41)]


def table(folder, rows, header="time,speed", name="drive.csv"):
    (folder / name).write_text("\n".join([header, *(f"{t},{v}" for t, v in rows)]))
    return folder / name


def speeds_of_the_lead(path):
    result = run(RunRequest(NAME, {"file": str(path)}))
    assert result.verdict == "pass"
    return [frame.others[0].speed for frame in result.drive.frames]


def test_the_lead_drives_the_recorded_speeds_from_when_it_first_moves(tmp_path):
    parked = [(-3, 0), (-2, 0), (-1, 1)]
    seen = speeds_of_the_lead(table(tmp_path, parked + WAVE))
    assert seen[::10] == pytest.approx([speed for _, speed in WAVE])


def test_a_lead_that_would_outrun_us_is_scaled_down_to_the_top_speed(tmp_path):
    seen = speeds_of_the_lead(table(tmp_path, [(t, 2 * v) for t, v in WAVE]))
    assert (max(seen), max(seen) / min(seen)) == pytest.approx((60 / 3.6, 14 / 6), rel=0.01)


def test_the_speed_changes_evenly_across_rows_without_a_time_or_a_speed(tmp_path):
    rows = [(0, 10), (1, 10), (2, ""), ("", 3), (3, "NaN"), *((t, 13) for t in range(4, 12))]
    assert speeds_of_the_lead(table(tmp_path, rows))[20:81:20] == pytest.approx([10, 11, 12, 13])


def test_a_spreadsheets_table_gives_the_same_speeds(tmp_path):
    rows = "".join(f"{t + 70:.2f};{v * 3.6:.6f}\r\n" for t, v in WAVE).replace(".", ",")
    (tmp_path / "saved.csv").write_bytes(f"Zeit;Tempo (km/h)\r\n{rows}".encode("utf-16"))
    saved = lead_speeds(tmp_path / "saved.csv", {"time": "Zeit", "speed": "Tempo"}, "--set")
    assert np.allclose(saved, lead_speeds(table(tmp_path, WAVE), {}, "--set"))


@pytest.mark.parametrize(
    ("rows", "header", "options", "message"),
    [
        (WAVE, "time,v", [], "--column speed=HEADING"),
        (WAVE, "time,speed", ["--column", "gap=speed"], "no such column"),
        (WAVE[:10], "time,speed", [], "needs 10 s"),
        ([(t, 0) for t, _ in WAVE], "time,speed", [], "needs 10 s"),
        ([*WAVE, (20.1, 0)], "time,speed", [], "line 43: no vehicle changes speed so fast"),
    ],
)
def test_a_bad_recording_is_refused_before_anything_runs(
    alks, tmp_path, rows, header, options, message
):
    path = table(tmp_path, rows, header)
    status, _, error = alks("conform", "--lead-speeds", path, *options, "--out", tmp_path / "out")
    assert (status, error.count("\n"), (tmp_path / "out").exists()) == (2, 1, False)
    assert message in error


def test_without_a_recording_the_case_is_listed_as_not_run(alks, tmp_path):
    reasons = {job.name: why for job, why in plan(only=["r157"]).skipped}
    assert list(reasons) == [NAME]
    assert "--lead-speeds" in reasons[NAME]
    status, _, error = alks("run", NAME, "--out", tmp_path)
    assert (status, "--set file=" in error) == (2, True)


def test_the_reports_command_repeats_the_run(alks, tmp_path):
    path = table(tmp_path, WAVE, "time,own speed", "it's my drive.csv")
    options = ("--lead-speeds", path, "--column", "speed=own speed", "--profile", "alks60")
    assert alks("conform", "--cases", NAME, *options, "--jobs", 1, "--out", tmp_path)[0] == 0
    (case,) = json.loads((tmp_path / "summary.json").read_text())["cases"]
    assert alks(*shlex.split(case["runs"][0]["command"])[1:], "--out", tmp_path / "again")[0] == 0


def test_we_keep_the_distance_behind_a_real_leader(shared_data):
    path = shared_data / "drives/openacc_zalazone/short_dynamic_part1.csv.gz"
    result = run(RunRequest(NAME, {"file": str(path), "speed": "Speed1"}))
    assert result.verdict == "pass"
    assert "pass" in {check.verdict for check in result.checks if check.clause == "5.2.3.3"}
