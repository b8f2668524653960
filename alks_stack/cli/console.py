"""What a run shows in the terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.status import Status
from rich.table import Table
from rich.text import Text

from alks_stack.core.units import KPH
from alks_stack.evaluation.judge import Check
from alks_stack.evaluation.runs.result import Result

_COLOURS = {"pass": "green", "fail": "bold red", "invalid": "yellow", "not assessable": "dim"}
_LOG_EVERY = 10  # simulated seconds between lines, where there is no terminal to redraw
_LOG_LINES = 20  # likewise, over all the cases


@contextmanager
def simulated_time(name: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that shows how far the run has come."""
    console = Console(stderr=True)

    def show(now: float) -> None:
        text = Text(f"{name}: {now:.0f} s simulated")
        status.update(text)
        if not console.is_terminal and now % _LOG_EVERY == 0:
            console.print(text, soft_wrap=True)

    with Status(Text(f"{name}: starting"), console=console) as status:
        yield show


@contextmanager
def counted(name: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function that shows how many cases are done, and out of how many."""
    console = Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    logged = -1

    def show(done: int, total: int) -> None:
        nonlocal logged
        bar.update(task, completed=done, total=total)
        if not console.is_terminal and (step := _LOG_LINES * done // max(total, 1)) != logged:
            logged = step
            console.print(Text(f"{name}: {done}/{total} cases"), soft_wrap=True)

    hidden = not console.is_terminal
    with Progress(*columns, console=console, transient=True, disable=hidden) as bar:
        task = bar.add_task(name, total=None)
        yield show


def summarise(result: Result) -> None:
    """The verdicts. Names from files are printed as text, never as markup."""
    console = Console(width=None if Console().is_terminal else 160)
    table = Table("Clause", "Check", "Measured", "Limit", "Verdict", "Note", box=None)
    for check in result.checks:
        table.add_row(*_cells(check))
    if result.checks:
        console.print(table)
    for reason in result.invalid:
        console.print(Text(f"Invalid: {reason}."), soft_wrap=True)
    verdict = Text.assemble(f"{result.name}: ", (result.verdict, _COLOURS[result.verdict]))
    if result.collision:
        hit = result.drive.collisions[0]
        speed = f"{abs(hit.impact_speed) / KPH:.1f} km/h"
        verdict.append(f", with a collision: {hit.other.name} at {speed}", _COLOURS["fail"])
    console.print(verdict, soft_wrap=True)


def with_collisions(cases: int) -> str:
    """The end of the verdict line of many cases. A collision that is not our fault passes."""
    return f", with a collision in {cases:,} case{'s' * (cases > 1)}" if cases else ""


def _cells(check: Check) -> list[Text]:
    values = [
        "" if value is None else f"{round(value, 2):g} {check.unit}"
        for value in (check.measured, check.limit)
    ]
    texts = [Text(cell) for cell in (f"{check.regulation} {check.clause}", check.subject, *values)]
    return [*texts, Text(check.verdict, _COLOURS[check.verdict]), Text(check.note)]
