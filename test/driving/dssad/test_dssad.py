import os
import resource
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from datetime import datetime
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

from alks_stack import __version__
from alks_stack.core.config import load_config
from alks_stack.core.types.events import Event, EventKind, PendingEvents
from alks_stack.driving.dssad import disk
from alks_stack.driving.dssad.dssad import SLOW_DISK
from alks_stack.driving.dssad.software import identify
from alks_stack.driving.dssad.store import Store


@pytest.fixture
def node(store):
    with closing(node_for(store)) as running:
        assert settled(running, 0.0).healthy
        yield running


def one_event(number, happened, now):
    return PendingEvents(now, 8, (Event(number, happened, EventKind.COLLISION),))


def utc_of(entry):
    return datetime.fromisoformat(entry.time).timestamp()


def test_events_sent_again_after_a_restart_are_stored_once(store):
    with closing(node_for(store)) as node:
        assert settled(node, 0.0, pending(range(8, 13)))[1:4] == (True, 7, 12)
        assert settled(node, 0.1, pending(range(11, 14))).stored == 13
    assert [entry.number for entry in entries_of(store)] == list(range(1, 14))


def test_a_restarted_supervisor_counts_from_one_again(node, store):
    assert settled(node, 0.1, pending([1, 2], supervisor=2**63))[2:4] == (2**63, 2)
    assert len(entries_of(store)) == 12


def test_another_event_under_a_used_number_is_not_taken_for_a_repeat(node, store):
    settled(node, 5.0, PendingEvents(5.0, 7, (Event(1, 5.0, EventKind.ACTIVATION),)))
    assert len(entries_of(store)) == 11


def test_an_entry_bears_the_time_of_its_event_not_of_its_late_arrival(node, store):
    before = time.time()
    settled(node, 100.0, one_event(1, happened=70.0, now=100.0))
    assert before - 30.001 <= utc_of(entries_of(store)[-1]) <= time.time() - 30


def test_order_holds_when_the_wall_clock_steps_back(node, store, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1e9)
    settled(node, 1.0, one_event(1, 1.0, 1.0))
    *_, earlier, later = entries_of(store)
    assert (later.sequence, later.time) == (11, "2001-09-09T01:46:40.000+00:00")
    assert later.time < earlier.time
    assert fault_of(store) is None


def test_simulated_entries_keep_their_intervals_across_restarts_of_node_and_clock(tmp_path):
    path = tmp_path / "dssad.db"
    with closing(node_for(path, "simulation")) as node:
        node.step(0.0, events=None)
        node.step(1000.0, events=one_event(1, 1000.0, 1000.0))
    with closing(node_for(path, "simulation")) as node:
        node.step(1030.0, events=one_event(2, 1030.0, 1030.0))
        node.clock_restarted(0.0)
        node.step(0.0, events=None)
        assert node.step(4.0, events=one_event(3, 4.0, 4.0))[0].stored == 3
    times = [utc_of(entry) for entry in entries_of(path)]
    assert [t - times[0] for t in times] == pytest.approx([0, 30, 34], abs=0.01)
    assert fault_of(path) is None


@pytest.mark.parametrize("happened", [float("nan"), float("inf"), -1e300, 1e9])
def test_an_event_with_an_impossible_time_is_stored_as_of_now(node, store, happened):
    before = time.time()
    assert settled(node, 1.0, one_event(1, happened, 1.0)).stored == 1
    assert before - 0.001 <= utc_of(entries_of(store)[-1]) <= time.time()


def test_each_entry_names_the_software_in_force(store):
    fill(store, [11], swin="ALKS-42")
    *_, before, after = (entry.software for entry in entries_of(store))
    assert after.startswith(f"R157SWIN ALKS-42, alks_stack {__version__}, configuration ")
    assert "UNASSIGNED" in before
    assert identify(load_config()) != identify(load_config(values={"planner.jerk": 1.0}))
    assert identify(load_config()) == before


def test_the_private_key_is_for_its_owner_only(store):
    key = Path(f"{store}.key")
    assert key.stat().st_mode & 0o777 == 0o600
    key.chmod(0o644)
    with closing(node_for(store)) as node:
        assert "chmod it to 600" in settled(node, 0.0).problem


@pytest.mark.parametrize("origin", ["simulation", "replay"])
def test_nothing_but_the_vehicle_writes_to_a_vehicles_store(store, origin):
    before = contents(store.parent)
    with closing(node_for(store, origin)) as node:
        status = settled(node, 0.0, pending([11]))
    assert (status.healthy, status.stored) == (False, 0)
    assert contents(store.parent) == before


def test_only_a_vehicle_needs_a_file():
    assert settled(node_for("", "simulation"), 0.0, pending([1]))[1:4] == (True, 7, 1)
    with closing(node_for("")) as node:
        assert "dssad.path is not set" in settled(node, 0.0).problem


def test_a_second_node_is_kept_out(node, store):
    with closing(node_for(store)) as second:
        assert "another dssad node" in settled(second, 0.0).problem
    assert settled(node, 1.0, pending([11])).stored == 11


def replace_key(store, suffix):
    other = fill(store.parent.with_name("other") / "dssad.db", [1])
    shutil.copy(f"{other}{suffix}", f"{store}{suffix}")


DAMAGE = {
    "entry deleted": lambda store: tamper(store, "DELETE FROM entries WHERE sequence = 10"),
    "overwritten": lambda store: store.write_bytes(b"x" * 9000),
    "emptied": lambda store: store.write_bytes(b""),
    "erased": lambda store: store.unlink(),
    "file read-only": lambda store: store.chmod(0o444),
    "private key gone": lambda store: Path(f"{store}.key").unlink(),
    "private key replaced": lambda store: replace_key(store, ".key"),
    "public key replaced": lambda store: replace_key(store, ".pub"),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_damage_shows_within_a_second_and_nothing_is_discarded(node, store, damage):
    damage(store)
    before = contents(store.parent)
    assert not settled(node, 1.0).healthy
    assert settled(node, 2.0, pending([11]))[1:4] == (False, 0, 0)
    with closing(node_for(store)) as restarted:
        assert "dssad.db" in settled(restarted, 0.0, pending([11])).problem
    assert contents(store.parent) == before


def test_a_running_node_notices_an_older_copy(node, store):
    older = store.read_bytes()
    settled(node, 0.1, pending([11]))
    store.write_bytes(older)
    assert "older copy" in settled(node, 2.0).problem


@pytest.mark.parametrize(
    ("field", "value", "problem"),
    [(4, 10, "disk is full"), (7, 0, "disk is full"), (8, os.ST_RDONLY, "disk is read-only")],
)
def test_a_bad_disk_shows_before_any_event_and_clears(node, monkeypatch, field, value, problem):
    healthy = (4096, 4096, *[10**6] * 6, 0, 255)
    bad = os.statvfs_result((*healthy[:field], value, *healthy[field + 1 :]))
    with monkeypatch.context() as patch:
        patch.setattr(os, "statvfs", lambda _: bad)
        assert problem in settled(node, 1.0).problem
    assert settled(node, 2.0).healthy


def test_a_write_that_the_kernel_refuses_is_not_acknowledged_until_it_succeeds(node, store):
    events, limits = pending(range(11, 100)), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (store.stat().st_size + 4096, limits[1]))
    try:
        refused = settled(node, 0.1, events)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (refused.healthy, refused.stored) == (False, 0)
    assert settled(node, 1.2, events)[1:4] == (True, 7, 99)
    assert [entry.number for entry in entries_of(store)] == list(range(1, 100))
    assert fault_of(store) is None


def test_another_programs_lock_delays_an_event_but_does_not_lose_it(node, store):
    with closing(sqlite3.connect(store, isolation_level=None)) as other:
        other.execute("BEGIN")
        other.execute("SELECT * FROM entries").fetchall()
        assert "locked" in settled(node, 0.1, pending([11])).problem
    assert settled(node, 1.2, pending([11]))[1:4] == (True, 7, 11)


def test_on_a_vehicle_a_slow_disk_does_not_silence_the_node(node, monkeypatch):
    synced, append = threading.Event(), Store.append
    monkeypatch.setattr(Store, "append", lambda *a: synced.wait() and append(*a))
    events = pending([11])
    waiting = [node.step(now, events=events)[0][1:4] for now in (0.1, 1.0, 0.2 + SLOW_DISK)]
    synced.set()
    assert waiting == [(True, 0, 0), (True, 0, 0), (False, 0, 0)]
    assert settled(node, 2.3, events)[1:4] == (True, 7, 11)


@pytest.mark.parametrize("renames_done", range(4))
def test_a_crash_at_any_step_of_creation_is_resumed(tmp_path, monkeypatch, renames_done):
    left, rename = [None] * renames_done, disk.rename_durably
    path = tmp_path / "dssad.db"
    with monkeypatch.context() as patch:
        patch.setattr(disk, "rename_durably", lambda *paths: left.pop() or rename(*paths))
        with pytest.raises(IndexError):
            node_for(path)
    assert not path.exists()
    assert fault_of(fill(path, [1])) is None


def test_fifty_kills_while_writing_lose_and_double_nothing(tmp_path):
    """In a process of its own, since forking is safe only where there are no threads."""
    tests = Path(__file__).parents[2]
    printed = subprocess.run(
        [sys.executable, "-m", "support.power_loss", tmp_path / "dssad.db", "50"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (tests, tests.parent)))},
        capture_output=True,
        text=True,
        check=True,
    )
    kills, _, acknowledged, *harm = map(int, printed.stdout.split())
    assert (kills, harm) == (50, [0, 0, 0])
    assert acknowledged > 2500
