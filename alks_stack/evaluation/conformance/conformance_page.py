"""The report: one offline page."""

import platform
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from alks_stack import __version__
from alks_stack.core.config import Config
from alks_stack.driving.dssad.software import identify
from alks_stack.evaluation.conformance.declarations import declarations
from alks_stack.evaluation.conformance.matrix import ClauseRow, prescribed_test_rows
from alks_stack.evaluation.conformance.plan import Plan
from alks_stack.evaluation.conformance.plan_runner import ConformanceResults
from alks_stack.evaluation.conformance.rerun import command
from alks_stack.evaluation.conformance.scope import REGULATIONS
from alks_stack.evaluation.conformance.setups import (
    Table,
    own_settings,
    setups,
    side_by_side,
    values,
)
from alks_stack.evaluation.reports.rendering import render
from alks_stack.evaluation.runs.source_digest import source_digest

_DECLARED_FOR = ("R157", "R79")


def render_page(results: ConformanceResults, rows: list[ClauseRow], out: Path) -> str:
    plan = results.plan
    clauses = {name: [r for r in rows if r.requirement.regulation == name] for name in REGULATIONS}
    ran = setups(plan, plan.jobs)
    return render(
        "conform.html",
        results=results,
        plan=plan,
        profiles=list(dict.fromkeys(setup.profile for setup in ran)),
        regulations=REGULATIONS,
        clauses=clauses,
        status_counts={name: Counter(row.status for row in rows) for name, rows in clauses.items()},
        tests={name: prescribed_test_rows(results, name) for name in REGULATIONS},
        anchors={outcome.job.id: f"case-{n}" for n, outcome in enumerate(results.outcomes)},
        command=partial(command, plan, out=out),
        own_settings=partial(own_settings, plan),
        identification=side_by_side(
            {setup: _identification(plan, config) for setup, config in ran.items()}
        ),
        declarations=_declarations(plan),
        settings=side_by_side({setup: values(config) for setup, config in ran.items()}),
    )


def _identification(plan: Plan, config: Config) -> dict[str, str]:
    vehicle = config.vehicle
    return {
        "Software": f"alks_stack {__version__}, source SHA-256 {source_digest()}",
        "Identifies itself as": identify(config),
        "Run on": f"Python {platform.python_version()}, NumPy {np.__version__}, in lockstep",
        "Configuration files": ", ".join(plan.files) or "None",
        "Vehicle": f"{vehicle.category}, {vehicle.load.replace('_', ' ')}, {vehicle.length:g} m by"
        f" {vehicle.width:g} m, braking at up to {vehicle.peak_deceleration:g} m/s²",
        "Sensors": f"The simulated '{config.simulation.sensors}' model",
        "World": f"{config.simulation.world}; a case's own run lists the errors drawn for it",
        "Seed": f"{plan.seed}; each case lists the seeds of its runs",
    }


def _declarations(plan: Plan) -> list[tuple[str, str, Table]]:
    ran = setups(plan, (job for job in plan.jobs if job.regulation in _DECLARED_FOR))
    return [
        (
            sections[0].title,
            sections[0].asked_by,
            side_by_side({setup: s.items for setup, s in zip(ran, sections, strict=True)}),
        )
        for sections in zip(*map(declarations, ran.values()), strict=True)
    ]
