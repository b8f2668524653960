"""`alks sweep`: the full stack over many cases."""

from pathlib import Path
from typing import Annotated

import typer

from alks_stack.cli.console import counted, with_collisions
from alks_stack.cli.options import ConfigFiles, Jobs, Out, Seed, Sensors
from alks_stack.cli.status import EXIT_STATUS, INTERRUPTED
from alks_stack.core.errors import InputError
from alks_stack.evaluation.sweeps import SweepRequest, SweepSummary, own_folder, sweep

_PRINTED = 10  # cases of each kind


def command(
    what: Annotated[
        str,
        typer.Argument(
            help="A variation file, or cut-in-low, cut-in-high, cut-out or deceleration."
        ),
    ],
    sample: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Run a seeded draw of N cases.")
    ] = None,
    seed: Seed = 0,
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="alks60|alks130", help="Default: alks60, and alks130 on a grid above 60 km/h."
        ),
    ] = None,
    config: ConfigFiles = None,
    sensors: Sensors = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")
    ] = None,
    out: Out = None,
) -> None:
    """Run a grid of R157 Annex 3 or a variation file. The same command resumes it."""
    if jobs and scheduler:
        raise InputError("--jobs is for local workers, so it cannot go with --scheduler.")
    request = SweepRequest(what, sample, seed, profile, tuple(config or ()), sensors)
    out = out or own_folder(request)
    try:
        with counted(Path(what).name) as progress:
            summary = sweep(request, out, jobs=jobs, scheduler=scheduler, progress=progress)
    except KeyboardInterrupt:
        typer.echo("Interrupted. The same command goes on from here.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    _summarise(summary)
    typer.echo(f"Report: {(out / 'report.html').resolve()}")
    raise typer.Exit(EXIT_STATUS[summary.verdict])


def _summarise(summary: SweepSummary) -> None:
    for case in (*summary.failures[:_PRINTED], *summary.invalid[:_PRINTED]):
        outcome = " ".join(filter(None, (case.row.verdict, case.row.failed)))
        typer.echo(f"Case {case.number}: {outcome} ({case.row.note})\n    {case.command}")
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in summary.verdicts.most_common())
    typer.echo(f"{summary.name}: {counts}; {summary.collisions:,} with a collision")
    if summary.excluded:
        typer.echo(f"Passed over, as outside the scenario's constraints: {summary.excluded:,}")
    if (compared := summary.comparison) and compared.cases:
        drivers = {"ours": compared.ours} | {f"model {m}": compared.models[m] for m in (1, 2)}
        shares = (f"{name} {n:,} ({n / compared.cases:.2%})" for name, n in drivers.items())
        typer.echo(f"Collisions in {compared.cases:,} comparable cases: {', '.join(shares)}")
    typer.echo(f"sweep: {summary.verdict}{with_collisions(summary.collisions)}")
