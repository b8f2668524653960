"""What users stored with release f9cc74b opens whole. Never write these files again.

They come from `alks run demo --event 6:belt_open --config van.yaml` and from
`alks sweep deceleration --sample 4`.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest
import yaml
from mcap.reader import make_reader
from support.bags import result_of

from alks_stack import api
from alks_stack.core import topics
from alks_stack.core.config import load_config
from alks_stack.evaluation.sweeps.database import open_database
from alks_stack.runtime.conversions.older_layouts import decode_own
from alks_stack.runtime.recordings.bags.bag import open_bag
from alks_stack.runtime.recordings.bags.decoding import deserialise

RELEASED = Path(__file__).parent / "released" / "f9cc74b"
SWEEP = "84f4c005f40eb7719e28c6b4ce38c3d76d071346195755994818907f35d1c5a0"
EVENTS = [
    (1.0, "activation", ""),
    (6.0, "transition_demand", "driver_absent_or_unbelted"),
    (16.05, "mrm_start", "driver_absent_or_unbelted"),
    (21.15, "deactivation", "mrm_complete"),
]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "released")


def rows(file):
    with file.open(newline="") as text:
        return list(csv.DictReader(text))


def events(store):
    return [(e.message_time_us / 1e6, e.event, e.reason) for e in api.read_store(store)]


def lost(stored, read):
    """The stored settings that now have another value, or none."""
    return [
        name
        for name, value in stored.items()
        if (lost(value, read.get(name, {})) if isinstance(value, dict) else read.get(name) != value)
    ]


def test_the_event_store_verifies_with_its_key_and_holds_every_entry(alks, folder):
    store = folder / "dssad.db"
    assert api.verify_store(store, key=folder / "dssad.db.pub") is None
    assert events(store) == EVENTS
    assert "intact, entries 1 to 4 (simulation)" in alks("dssad", "verify", store)[1]
    assert "2026/12/31  00:22:52.084 UTC  mrm_start" in alks("dssad", "show", store)[1]
    assert store.read_bytes() == (RELEASED / "dssad.db").read_bytes()


def test_the_recording_lists_every_message(alks):
    with (RELEASED / "run.mcap").open("rb") as file:
        summary = make_reader(file).get_summary()
    written = summary.statistics.channel_message_counts
    status, output, error = alks("bag", RELEASED / "run.mcap", "--json")
    listing = json.loads(output)
    assert (status, error, listing["messages"], listing["duration"]) == (0, "", 16790, 38.2)
    assert {topic["name"]: topic["messages"] for topic in listing["topics"]} == {
        summary.channels[channel].topic: count for channel, count in written.items()
    }


def test_every_message_of_the_recording_becomes_one_of_todays_types():
    types = {f"/{topic.name}": topic.type for topic in topics.ALL}
    with open_bag(RELEASED / "run.mcap") as bag:
        assert {topic.name for topic in bag.topics} - types.keys() == {"/alks/markers"}
        values = [decode_own(types[r.stream.topic], deserialise(r)) for r in bag.records(types)]
        markers = [deserialise(record) for record in bag.records({"/alks/markers"})]
    assert (len(values), len(markers)) == (16598, 192)
    speeds = [value.speed for value in values if isinstance(value, types["/alks/input/odometry"])]
    assert (speeds[0], speeds[-1]) == pytest.approx((60 / 3.6, 0.0), abs=0.05)


def test_an_audit_of_the_recording_finds_what_the_run_found(alks, tmp_path):
    assert alks("audit", RELEASED / "run.mcap", "--out", tmp_path)[0] == 0
    run, audit = result_of(RELEASED), result_of(tmp_path)
    for key in ("verdict", "collision", "invalid", "notes", "seed", "events"):
        assert audit[key] == run[key]
    assert lost(run["configuration"], audit["configuration"]) == []
    before, after = ({c["subject"]: c["measured"] for c in r["checks"]} for r in (run, audit))
    # The judge has redefined these two since.
    assert lost(before, after) == ["speed against the road's limit", "clearance to a braking lead"]
    assert after["time from the demand to the MRM"] == 10.05
    assert audit["least_gap_m"] == pytest.approx(0.92, abs=0.005)


def test_a_replay_of_the_recording_uses_every_input_and_hands_over_as_the_run_did(alks, tmp_path):
    status, _, warnings = alks("replay", RELEASED / "run.mcap", "--out", tmp_path)
    assert (status, "could not be used" in warnings) == (0, False)
    assert result_of(tmp_path)["configuration"]["vehicle"]["category"] == "N1"
    ego = rows(tmp_path / "ego.csv")
    assert float(ego[-1]["t"]) == pytest.approx(38.2, abs=0.1)
    replayed = events(tmp_path / "dssad.db")
    assert replayed == [(pytest.approx(time, abs=0.25), *rest) for time, *rest in EVENTS]


def test_the_sweeps_database_holds_the_cases_of_its_table(folder):
    cases = rows(folder / "cases.csv")
    assert [case["case"] for case in cases] == ["84", "533", "788", "862"]
    with open_database(folder / "sweep.db", SWEEP) as database:
        for case in cases:
            row = database.get(int(case["case"]))
            assert (row.verdict, row.collision, row.impact_kph) == (case["verdict"], False, None)
            for figure in ("least_gap_m", "hardest_braking_mps2", "simulated_s"):
                assert getattr(row, figure) == pytest.approx(float(case[figure]), abs=1e-4)


def test_a_new_sweep_in_the_folder_keeps_the_columns_and_the_finished_cases(alks, folder):
    assert alks("sweep", "deceleration", "--sample", 1, "--jobs", 1, "--out", folder)[0] == 0
    (new,), old = rows(folder / "cases.csv"), rows(RELEASED / "cases.csv")
    assert new.keys() >= old[0].keys()
    with open_database(folder / "sweep.db", SWEEP) as database:
        assert all(database.has(int(case["case"])) for case in old)


def test_the_vehicle_file_sets_every_value_in_it():
    config, stored = load_config(RELEASED / "van.yaml"), (RELEASED / "van.yaml").read_text()
    sections = yaml.safe_load(stored)
    assert sections.pop("format_version") == 1
    for section, values in sections.items():
        assert {name: getattr(getattr(config, section), name) for name in values} == values
    assert (config.vehicle.category, config.vehicle.width) == ("N1", 2.0)
