"""`alks conform`: the regulations' tests, and the report for an assessor."""

from collections import Counter
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from alks_stack.cli.console import counted, with_collisions
from alks_stack.cli.options import ConfigFiles, Jobs, Out, Seed
from alks_stack.cli.status import EXIT_STATUS
from alks_stack.evaluation.conformance import ConformanceResults, conform_into, plan

_MOST_LISTED = 30  # cases that did not pass; the report has them all


def command(
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="r157,r152,r79,r151", help="Default: all that cover the vehicle."),
    ] = None,
    config: ConfigFiles = None,
    profile: Annotated[
        str | None, typer.Option(metavar="alks60|alks130", help="Default: both.")
    ] = None,
    cases: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Only these cases, as in 'r157-4.4-*'. Repeatable."),
    ] = None,
    lead_speeds: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="A recorded drive, for the lead of R157 test 4.3."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="time|speed=HEADING", help="A column of that table. Repeatable."),
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Out = None,
) -> None:
    """Run the tests of R157, R152, R79 and R151, and write the conformance report."""
    names = [name for words in only or () for name in words.split(",")]
    planned = plan(
        config or (),
        only=names,
        profile=profile,
        cases=cases or (),
        seed=seed,
        lead_speeds=lead_speeds,
        columns=column or (),
    )
    for name, reason in planned.excluded.items():
        if not names or name.lower() in (word.strip().lower() for word in names):
            typer.echo(f"{name} is not run: {reason}.", err=True)
    for note in planned.notes:
        typer.echo(note, err=True)
    done, total = count(1), len(planned.jobs)
    with counted("conform") as show:
        show(0, total)
        evidence, report = conform_into(
            planned, out, jobs, lambda _outcome: show(next(done), total)
        )
    _summarise(evidence)
    typer.echo(f"Report: {report.resolve()}")
    raise typer.Exit(EXIT_STATUS[evidence.verdict])


def _summarise(evidence: ConformanceResults) -> None:
    troubled = [outcome for outcome in evidence.outcomes if outcome.verdict != "pass"]
    for outcome in troubled[:_MOST_LISTED]:
        typer.echo(f"{outcome.verdict}: {outcome.job.id}: {'; '.join(outcome.reasons)}")
    if len(troubled) > _MOST_LISTED:
        typer.echo(f"... and {len(troubled) - _MOST_LISTED} more.")
    counts: dict[str, Counter[str]] = {}
    for outcome in evidence.outcomes:
        counts.setdefault(outcome.job.regulation, Counter())[outcome.verdict] += 1
    for regulation, of in counts.items():
        typer.echo(
            f"{regulation}: {of['pass']} passed, {of['fail']} failed, {of['invalid']} invalid"
        )
    typer.echo(f"conform: {evidence.verdict}{with_collisions(evidence.collisions)}")
