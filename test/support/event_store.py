"""Stores filled through the dssad node, as a supervisor would fill them."""

import sqlite3
from contextlib import closing

from alks_stack.core.config import load_config
from alks_stack.core.function import Setup
from alks_stack.core.types.events import Event, EventKind, PendingEvents, Reason
from alks_stack.driving.dssad.dssad import Dssad
from alks_stack.driving.dssad.snapshot import open_snapshot


def node_for(path, origin="vehicle", **settings):
    values = {f"dssad.{key}": value for key, value in {"path": path, **settings}.items()}
    return Dssad(Setup(load_config(values=values), data_origin=origin))


def pending(numbers, now=0.0, supervisor=7):
    """Event n is the same whenever it is sent."""
    kinds, reasons = list(EventKind), list(Reason)
    events = [Event(n, 0.0, kinds[n % len(kinds)], reasons[n % len(reasons)]) for n in numbers]
    return PendingEvents(now, supervisor, tuple(events))


def settled(node, now, events=None, **inputs):
    """The status once the step's work is done; on a vehicle a thread does that work."""
    node.step(now, events=events, **inputs)
    while job := node._job:  # noqa: SLF001
        job.result()
        node.step(now, events=events, **inputs)
    return node.step(now, events=events, **inputs)[0]


def fill(path, numbers, origin="vehicle", **settings):
    with closing(node_for(path, origin, **settings)) as node:
        status = settled(node, 0.0, pending(numbers))
    assert status.healthy, status.problem
    return path


def entries_of(path):
    with open_snapshot(path) as snapshot:
        return list(snapshot.entries())


def fault_of(path):
    with open_snapshot(path) as snapshot:
        return snapshot.fault(snapshot.public_key())


def tamper(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)


def contents(folder):
    return {file.name: (file.read_bytes(), file.stat().st_mtime_ns) for file in folder.iterdir()}
