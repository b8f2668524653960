"""The Python API: a function for each command, with its options. See docs/api.md."""

import sqlite3
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import TypeVar
from warnings import warn

from alks_stack.core.config import load_config
from alks_stack.core.errors import InputError, RunError
from alks_stack.driving.dssad.records import Entry
from alks_stack.driving.dssad.snapshot import open_snapshot
from alks_stack.evaluation import audit as auditing
from alks_stack.evaluation import conformance as conforming
from alks_stack.evaluation import sweeps as sweeping
from alks_stack.evaluation.judge import Check
from alks_stack.evaluation.replay import bag_replay as replaying
from alks_stack.evaluation.runs import closed_loop as running
from alks_stack.evaluation.runs.emulation import with_emulator
from alks_stack.evaluation.runs.hosts import host_factory
from alks_stack.evaluation.runs.result import Result
from alks_stack.evaluation.runs.result_files import run_into
from alks_stack.runtime.recordings.bags.bag import open_bag

__all__ = [
    "Check",
    "Entry",
    "InputError",
    "Outcome",
    "RunError",
    "Totals",
    "audit",
    "conform",
    "count_messages",
    "read_store",
    "replay",
    "run",
    "sweep",
    "verify_store",
]

File = str | Path
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Outcome:
    """Of one run, replay or audit."""

    verdict: str  # pass, fail or invalid
    collision: bool
    checks: tuple[Check, ...]
    notes: tuple[str, ...]  # why it is invalid, then the warnings
    report: Path | None  # None without `out`


@dataclass(frozen=True)
class Totals:
    """Of a sweep or a conformance run. The files beside the report have each case."""

    verdict: str
    passed: int
    failed: int
    invalid: int  # with the cases that could not be finished
    report: Path
    collisions: int = 0  # cases with one, whatever their verdict


def run(
    scenario: File,
    *,
    parameters: Mapping[str, object] | None = None,
    profile: str | None = None,
    config: Iterable[File] = (),
    sensors: str | None = None,
    seed: int = 0,
    events: Iterable[str] = (),
    ros: bool = False,
    via: str | None = None,
    out: File | None = None,
) -> Outcome:
    """Drives one scenario in closed loop and judges it."""
    request = running.RunRequest(
        scenario,
        {name: str(value) for name, value in (parameters or {}).items()},
        profile,
        _each(config),
        {"simulation.sensors": sensors} if sensors else {},
        seed,
        _each(events),
    )
    hosts = host_factory(ros=ros, via=via)
    request = request if via is None else with_emulator(via, request)
    if not out:
        return _outcome(running.run(request, hosts), (), None)
    result, report = run_into(request, Path(out), hosts)
    return _outcome(result, (), report)


def sweep(
    what: File,
    *,
    out: File,
    sample: int | None = None,
    seed: int = 0,
    profile: str | None = None,
    config: Iterable[File] = (),
    sensors: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Totals:
    """Runs a grid of Annex 3 or a variation file, or goes on with it."""
    request = sweeping.SweepRequest(what, sample, seed, profile, _each(config), sensors)
    summary = sweeping.sweep(request, Path(out), jobs=jobs, scheduler=scheduler)
    counts, report = summary.verdicts, Path(out) / "report.html"
    invalid = counts["invalid"] + counts["error"]
    return Totals(
        summary.verdict, counts["pass"], counts["fail"], invalid, report, summary.collisions
    )


def conform(
    *,
    out: File,
    only: Iterable[str] = (),
    cases: Iterable[str] = (),
    profile: str | None = None,
    config: Iterable[File] = (),
    lead_speeds: File | None = None,
    column: Iterable[str] = (),
    seed: int = 0,
    jobs: int | None = None,
) -> Totals:
    """Runs the regulations' tests and writes the conformance report."""
    plan = conforming.plan(
        _each(config),
        only=_each(only),
        profile=profile,
        cases=_each(cases),
        seed=seed,
        lead_speeds=Path(lead_speeds) if lead_speeds else None,
        columns=_each(column),
    )
    evidence, report = conforming.conform_into(plan, Path(out), jobs)
    passed, failed, invalid = map(evidence.count, ("pass", "fail", "invalid"))
    return Totals(evidence.verdict, passed, failed, invalid, report, evidence.collisions)


def replay(
    bag: File,
    *,
    out: File,
    roles: File | None = None,
    profile: str = "alks60",
    config: Iterable[File] = (),
    start: float = 0.0,
    duration: float = inf,
    ros: bool = False,
) -> Outcome:
    """Runs the stack over a recording, in open loop."""
    request = replaying.ReplayRequest(
        Path(bag),
        load_config(*_each(config), profile=profile),
        Path(roles) if roles else None,
        start=start,
        duration=duration,
    )
    result, context, report = replaying.replay(request, Path(out), host_factory(ros=ros))
    return _outcome(result, context.notes, report)


def audit(
    recording: File,
    *,
    columns: File | None = None,
    roles: File | None = None,
    profile: str | None = None,
    config: Iterable[File] = (),
    out: File | None = None,
) -> Outcome:
    """Judges a recorded drive."""
    files = _each(config)
    request = auditing.AuditRequest(
        Path(recording),
        load_config(*files, profile=profile or "alks60") if profile or files else None,
        roles_file=Path(roles) if roles else None,
        columns_file=Path(columns) if columns else None,
    )
    if not out:
        result, context = auditing.audit(request)
        return _outcome(result, context.notes, None)
    result, context, report = auditing.audit_into(request, Path(out))
    return _outcome(result, context.notes, report)


def count_messages(bag: File) -> dict[str, int]:
    """By topic. Whatever `alks bag` would warn of is a Python warning."""
    with open_bag(bag) as opened:
        counts = Counter[str]()
        for topic in opened.topics:
            counts[topic.name] += topic.count
        for sentence in opened.warnings:
            warn(sentence, stacklevel=2)
    return dict(counts)


def read_store(store: File) -> list[Entry]:
    """An event store's entries, oldest first and unverified."""
    with open_snapshot(store) as evidence:
        try:
            return list(evidence.entries())
        except sqlite3.DatabaseError as error:
            raise InputError(f"{store}: not all entries can be read ({error}).") from None


def verify_store(store: File, *, key: File | None = None) -> str | None:
    """What is wrong with an event store, naming the first bad entry; None if it is intact."""
    with open_snapshot(store) as evidence:
        fault = evidence.fault(evidence.public_key(Path(key) if key else None))
    return str(fault) if fault else None


def _each(values: Iterable[_Item]) -> tuple[_Item, ...]:
    """One name or path by itself is one item, and not its letters."""
    return (values,) if isinstance(values, str | Path) else tuple(values)  # type: ignore[return-value]


def _outcome(result: Result, notes: tuple[str, ...], report: Path | None) -> Outcome:
    notes = (*result.invalid, *notes)
    return Outcome(result.verdict, result.collision, result.checks, notes, report)
