"""A sweep's report.html."""

from collections.abc import Iterable
from pathlib import Path

from alks_stack.assess.report.folder import open_text
from alks_stack.assess.report.page import render
from alks_stack.assess.sweep import sheets
from alks_stack.assess.sweep.measure import Row
from alks_stack.assess.sweep.plan import Plan
from alks_stack.assess.sweep.tally import SweepSummary
from alks_stack.dssad.software import identify


def write_page(
    path: Path, plan: Plan, summary: SweepSummary, rows: Iterable[tuple[int, Row]]
) -> None:
    page = render(
        "sweep.html",
        plan=plan,
        summary=summary,
        sheets=list(sheets.sheets(plan.grid, rows)) if plan.grid else [],
        scale=dict(zip(sheets.GAPS, sheets.GAP_COLOURS, strict=True)),
        collision=sheets.COLLISION,
        software=[identify(config) for config in plan.configs],
    )
    with open_text(path) as file:
        file.write(page)
