"""The report: one offline page."""

import platform
from collections import Counter
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

from alks_stack import __version__
from alks_stack.assess.conform.declarations import declarations
from alks_stack.assess.conform.matrix import ClauseRow, rows_of_tests
from alks_stack.assess.conform.plan import Plan
from alks_stack.assess.conform.rerun import command
from alks_stack.assess.conform.running import Evidence
from alks_stack.assess.conform.scope import REGULATIONS
from alks_stack.assess.report.page import render
from alks_stack.assess.source import source_digest
from alks_stack.core.config.schema import settings
from alks_stack.dssad.software import identify

# A label, and its value under each profile.
_Table = dict[str, dict[str, str]]


def page(evidence: Evidence, rows: list[ClauseRow], out: Path) -> str:
    plan = evidence.plan
    clauses = {name: [r for r in rows if r.requirement.regulation == name] for name in REGULATIONS}
    configured = {
        profile: {each.key: str(each.value) for each in settings(config)}
        for profile, config in plan.configs.items()
    }
    return render(
        "conform.html",
        evidence=evidence,
        plan=plan,
        regulations=REGULATIONS,
        clauses=clauses,
        standing={name: Counter(row.status for row in rows) for name, rows in clauses.items()},
        tests={name: rows_of_tests(evidence, name) for name in REGULATIONS},
        anchors={outcome.job.id: f"case-{n}" for n, outcome in enumerate(evidence.outcomes)},
        command=partial(command, plan, out=out),
        identification=_identification(evidence),
        declarations=_declarations(plan),
        settings=_side_by_side(configured),
    )


def _identification(evidence: Evidence) -> dict[str, str]:
    plan = evidence.plan
    first = next(iter(plan.configs.values()))
    vehicle = first.vehicle
    described = (
        f"{vehicle.category}, {vehicle.load.replace('_', ' ')}, {vehicle.length:g} m by"
        f" {vehicle.width:g} m, braking at up to {vehicle.peak_deceleration:g} m/s²"
    )
    shipped = ", ".join(dict.fromkeys(job.vehicle for job in plan.jobs if job.vehicle))
    if plan.own_vehicle:
        described += ", from the configuration, in every test"
    else:
        described = f"None was given. The default ({described})"
        described += f", and where a case names one: {shipped}" if shipped else ""
    return {
        "Software": f"alks_stack {__version__}, source SHA-256 {source_digest()}",
        **{f"As {profile}": identify(config) for profile, config in plan.configs.items()},
        "Run on": f"Python {platform.python_version()}, NumPy {np.__version__}, in lockstep",
        "Configuration files": ", ".join(plan.files) or "None",
        "Vehicle": described,
        "Sensors": f"The simulated '{first.simulation.sensors}' model",
        "Seed": f"{plan.seed}; each case lists the seeds of its runs",
    }


def _declarations(plan: Plan) -> list[tuple[str, str, _Table]]:
    by_profile = {profile: declarations(config) for profile, config in plan.configs.items()}
    return [
        (
            sections[0].title,
            sections[0].asked_by,
            _side_by_side({p: s.items for p, s in zip(by_profile, sections, strict=True)}),
        )
        for sections in zip(*by_profile.values(), strict=True)
    ]


def _side_by_side(by_profile: Mapping[str, Mapping[str, str]]) -> _Table:
    table: _Table = {}
    for profile, items in by_profile.items():
        for label, value in items.items():
            table.setdefault(label, {})[profile] = value
    return table
