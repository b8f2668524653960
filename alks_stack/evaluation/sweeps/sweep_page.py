"""A sweep's report.html."""

from collections.abc import Iterable, Mapping
from heapq import nsmallest
from math import inf
from pathlib import Path
from typing import Any

from alks_stack.driving.dssad.software import identify
from alks_stack.evaluation.reports.folder import open_text
from alks_stack.evaluation.reports.rendering import quantity, render
from alks_stack.evaluation.sweeps import sheets
from alks_stack.evaluation.sweeps.measure import Row
from alks_stack.evaluation.sweeps.plan import Plan
from alks_stack.evaluation.sweeps.summary import ListedCase, SweepSummary

_CLOSEST = 10


def write_page(
    path: Path, plan: Plan, summary: SweepSummary, rows: Iterable[tuple[int, Row]]
) -> None:
    # A variation file may have millions of rows, so only a grid's are kept.
    on_sheets = dict(rows) if plan.grid else {}
    page = render(
        "sweep.html",
        plan=plan,
        summary=summary,
        closest=_closest(plan, on_sheets.items() if plan.grid else rows),
        measurements=_measurements,
        sheets=list(sheets.sheets(plan.grid, on_sheets.items())) if plan.grid else [],
        points=_points(plan, on_sheets),
        scale=dict(zip(sheets.GAPS, sheets.GAP_COLOURS, strict=True)),
        collision=sheets.COLLISION,
        software=[identify(config) for config in plan.configs],
    )
    with open_text(path) as file:
        file.write(page)


def _closest(plan: Plan, rows: Iterable[tuple[int, Row]]) -> list[ListedCase]:
    """The cases that passed with the least gap. If the ego was alone, the hardest braking."""

    def margin(case: tuple[int, Row]) -> tuple[float, float]:
        _, row = case
        return inf if row.least_gap_m is None else row.least_gap_m, -(row.hardest_braking_mps2 or 0)

    clear = ((n, row) for n, row in rows if row.verdict == "pass" and not row.collision)
    return [
        ListedCase(n, row, plan.command(n)) for n, row in nsmallest(_CLOSEST, clear, key=margin)
    ]


def _measurements(row: Row) -> str:
    parts = []
    if row.impact_kph is not None:
        parts.append(f"collision at {quantity(round(row.impact_kph, 1), 'km/h')}")
    elif row.least_gap_m is not None:
        parts.append(f"least gap {quantity(row.least_gap_m, 'm')}")
    if row.hardest_braking_mps2 is not None:
        braking = round(max(row.hardest_braking_mps2, 0.0), 1)
        parts.append(f"hardest braking {quantity(braking, 'm/s²')}")
    if row.emergency:
        parts.append("emergency manoeuvre")
    return ", ".join(parts)


def _points(plan: Plan, rows: Mapping[int, Row]) -> dict[str, Any]:
    """The data for sheets.js. Cases share most of their text, so each piece is stored once."""
    pieces: dict[str, int] = {}

    def packed(text: str, separator: str) -> list[int]:
        return [pieces.setdefault(piece, len(pieces)) for piece in text.split(separator)]

    cases = [
        (
            number,
            *sheets.place(plan.grid, number),
            row.verdict,
            packed(", ".join(filter(None, (_measurements(row), row.failed, row.note))), ", "),
            packed(plan.command(number), " --"),
        )
        for number, row in rows.items()
        if plan.grid
    ]
    return {"cases": cases, "pieces": list(pieces)}
