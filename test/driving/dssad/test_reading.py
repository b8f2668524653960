import csv
import json
import re
import shutil
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import pytest
from support.event_store import (
    contents,
    entries_of,
    fault_of,
    fill,
    node_for,
    pending,
    settled,
    tamper,
)

from alks_stack.driving.dssad.snapshot import open_snapshot


def test_json_has_the_promised_fields_and_marks_a_simulation(alks, store, tmp_path):
    status, out, error = alks("dssad", "export", store, "--format", "json")
    records = json.loads(out)
    assert (status, error, len(records)) == (0, "", 10)
    assert list(records[0]) == ["sequence", "event", "reason", "time", "software"]
    assert list(records[0].values())[:3] == [1, "deactivation", "dedicated_control"]
    assert "(" not in records[0]["software"]
    simulated = fill(tmp_path / "run.db", [1], "simulation")
    assert json.loads(alks("dssad", "export", simulated)[1])[0]["software"].endswith("(simulation)")


def test_an_empty_store_verifies_and_exports_an_empty_list(alks, tmp_path):
    empty = fill(tmp_path / "ünïcode ?#%.db", [])
    assert "intact, no entries" in alks("dssad", "verify", empty)[1]
    assert json.loads(alks("dssad", "export", empty)[1]) == []


def test_show_gives_date_and_time_as_the_regulation_writes_them(alks, store):
    lines = alks("dssad", "show", store)[1].splitlines()
    assert lines[1].startswith("-- R157SWIN")
    assert re.match(r" +1  \d{4}/\d\d/\d\d  \d\d:\d\d:\d\d\.\d{3} UTC  deactivation", lines[2])
    assert len(lines) == 12


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", " =1", "\t=1", '\r=1",x', "\x1b[2J"])
def test_forged_text_stays_text_in_a_spreadsheet_and_a_terminal(alks, store, text):
    with closing(sqlite3.connect(store)) as db, db:
        db.execute("UPDATE entries SET reason = ?, software = ? WHERE sequence = 2", (text, text))
    _, out, error = alks("dssad", "export", store, "--format", "csv")
    rows = list(csv.reader(out.splitlines()))
    assert {len(row) for row in rows} == {8}
    assert rows[2][2][0] in "'\\"
    assert "fails verification: entry 2" in error
    assert alks("dssad", "show", store)[1].replace("\n", "").isprintable()


def test_the_public_key_is_all_that_an_investigator_needs(alks, store, tmp_path):
    copy = Path(shutil.copy(store, tmp_path / "exhibit.db"))
    status, _, error = alks("dssad", "verify", copy)
    assert (status, "--key" in error) == (2, True)
    assert "not verified" in alks("dssad", "show", copy)[2]
    assert alks("dssad", "verify", copy, "--key", f"{store}.pub")[0] == 0
    mailed = Path(f"{store}.pub").read_text().replace("\n", "\r\n").encode("utf-16")
    (tmp_path / "from the maker.pub").write_bytes(mailed)
    assert alks("dssad", "verify", copy)[0] == 0


def test_bad_input_gets_one_sentence(alks, store, tmp_path):
    (tmp_path / "notes.txt").write_text("no store")
    later = fill(tmp_path / "later.db", [1])
    tamper(later, "PRAGMA user_version = 2")
    for arguments, words in (
        ([tmp_path / "missing.db"], "missing.db: cannot be read"),
        ([tmp_path], "not a file"),
        ([tmp_path / "notes.txt"], "not a DSSAD store"),
        ([later], "format version 2"),
        ([store, "--key", f"{store}.key"], "not an Ed25519 public key"),
    ):
        for command in ("show", "export", "verify"):
            status, out, error = alks("dssad", command, *arguments)
            assert (status, out, error.count("\n"), words in error) == (2, "", 1, True)
    assert not (tmp_path / "missing.db").exists()


@pytest.fixture
def crashed(store, tmp_path):
    """The store's folder as a loss of power inside a commit leaves it."""
    with closing(sqlite3.connect(store, isolation_level=None)) as db:
        db.execute("PRAGMA cache_size = 1")  # so that half of the change reaches the file
        db.execute("BEGIN")
        db.execute("UPDATE entries SET software = hex(zeroblob(20000))")
        return shutil.copytree(store.parent, tmp_path / "crashed")


def test_a_journal_cannot_make_the_reader_delete_a_file(crashed, tmp_path):
    notes = tmp_path / "notes"
    notes.write_text("the investigator's own")
    name, journal = bytes(notes), crashed / "dssad.db-journal"
    content = journal.read_bytes()
    journal.write_bytes(content + name + struct.pack("!LL", len(name), sum(name)) + content[:8])
    fault_of(crashed / "dssad.db")
    assert notes.exists()


def test_a_store_caught_inside_a_commit_is_read_without_being_changed(alks, store, crashed):
    before = contents(crashed)
    assert before["dssad.db"][0] != store.read_bytes()
    for command in ("show", "export", "verify"):
        assert alks("dssad", command, crashed / "dssad.db")[::2] == (0, "")
    assert contents(crashed) == before
    assert entries_of(crashed / "dssad.db") == entries_of(store)


def test_a_copy_that_a_commit_tore_is_taken_again(store, monkeypatch):
    def torn_copy(source, target):
        monkeypatch.undo()
        start = source.read_bytes()[:8192]
        fill(store, range(11, 60))
        target.write_bytes(start + source.read_bytes()[8192:])

    monkeypatch.setattr(shutil, "copyfile", torn_copy)
    assert fault_of(store) is None
    assert len(entries_of(store)) == 59


def test_a_reader_never_holds_up_the_node(store):
    with closing(node_for(store)) as node, open_snapshot(store) as snapshot:
        entries = snapshot.entries()
        next(entries)
        assert settled(node, 0.0, pending([11]))[1:4] == (True, 7, 11)
        assert len(list(entries)) == 9
