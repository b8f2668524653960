import csv
import json
from dataclasses import replace
from itertools import pairwise

import pytest
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader

from alks_stack import __version__
from alks_stack.core.config import Config, with_values
from alks_stack.evaluation.reports.tables import cell
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.evaluation.runs.result_files import write_outputs


@pytest.fixture(scope="module")
def result():
    return run(RunRequest("r157-4.4-car-sharply", seed=3, events=("8:severe_failure",)))


@pytest.fixture(scope="module")
def out(result, tmp_path_factory):
    return write_outputs(result, tmp_path_factory.mktemp("out")).parent


def rows(file):
    with file.open(encoding="utf-8", newline="") as text:
        return list(csv.DictReader(text))


def test_the_result_is_strict_json_with_all_that_repeats_the_run(result, out):
    written = json.loads((out / "result.json").read_text(), parse_constant=pytest.fail)
    assert (written["format_version"], written["version"], written["seed"]) == (1, __version__, 3)
    assert (written["verdict"], written["collision"]) == (result.verdict, False)
    assert with_values(Config(), written["configuration"]) == result.config
    keys = ("regulation", "clause", "verdict", "measured", "limit")
    assert [[check[key] for key in keys] for check in written["checks"]] == [
        [getattr(check, key) for key in keys] for check in result.checks
    ]


def test_the_trace_has_the_true_box_centres_every_50_ms(result, out):
    trace = rows(out / "trace.csv")
    assert ",".join(trace[0]) == "t,entity,x,y,heading,speed,length,width,kind"
    assert {row["kind"] for row in trace} == {"car"}
    ego = [row for row in trace if row["entity"] == "Ego"]
    assert max(float(b["t"]) - float(a["t"]) for a, b in pairwise(ego)) < 0.0501
    last = result.drive.frames[-1]
    for row, body in zip(trace[-2:], (last.ego, *last.others), strict=True):
        written = [float(row[key]) for key in ("x", "y", "speed", "length")]
        assert written == pytest.approx([body.x, body.y, body.speed, body.length], abs=1e-4)


def test_the_egos_table_uses_the_documented_words(out):
    table = rows(out / "ego.csv")
    promised = "t mode emergency escalated accel_demand hazard indicator aebs bsis"
    assert list(table[0])[:9] == promised.split()
    seen = {key: {row[key] for row in table} for key in table[0]}
    assert {"off", "active", "mrm"} <= seen["mode"] <= {"off", "active", "transition", "mrm"}
    assert seen["hazard"] == {"0", "1"} >= seen["emergency"] | seen["escalated"]
    assert (seen["indicator"], seen["bsis"]) == ({"none"}, {"idle"})
    assert seen["aebs"] <= {"idle", "warning", "braking"}
    assert min(map(float, seen["accel_demand"])) < -2


def test_the_log_opens_with_mcap_and_rosbags_alone(result, out):
    with (out / "run.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        count = sum(1 for _ in reader.iter_messages())
        assert next(reader.iter_metadata()).metadata["format_version"] == "1"
    with AnyReader([out / "run.mcap"]) as bag:
        assert bag.message_count == count > len(result.log)
        last = {each.topic: (data, each.msgtype) for each, _, data in bag.messages()}
        decoded = {topic: bag.deserialize(*raw) for topic, raw in last.items()}
    assert decoded["/alks/sim/truth"].ego.x == result.drive.frames[-1].ego.x
    assert decoded["/alks/markers"].markers


@pytest.mark.parametrize("name", ["=1+1", "+1", "-2+3", "@SUM(A1)", " =1", "\t=1"])
def test_a_name_that_a_spreadsheet_would_run_stays_text(name):
    assert cell(name).startswith("'")


def test_names_keep_their_cell_in_the_trace(result, tmp_path):
    frame = result.drive.frames[-1]
    named = frame._replace(others=(frame.others[0]._replace(name='=Größe,"1"\n2'),))
    write_outputs(replace(result, drive=replace(result.drive, frames=[named]), log=()), tmp_path)
    assert [row["entity"] for row in rows(tmp_path / "trace.csv")] == ["Ego", '\'=Größe,"1" 2']
