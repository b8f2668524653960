"""`alks audit`: the judge on a recorded drive."""

from dataclasses import replace
from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

from alks_stack.cli.bag import Roles, RolesFile, warn
from alks_stack.cli.console import summarise
from alks_stack.cli.options import ConfigFiles, Out, configuration
from alks_stack.cli.status import EXIT_STATUS
from alks_stack.evaluation.audit import AuditRequest, audit_into
from alks_stack.evaluation.reports.run_page import unassessable


def command(
    recording: Annotated[Path, typer.Argument(help="A run.mcap, any other bag, or a CSV table.")],
    columns_file: Annotated[
        Path | None,
        typer.Option("--columns", metavar="FILE", help="A YAML file that maps a table's columns."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option("--column", metavar="QUANTITY=HEADING", help="Maps one column. Repeatable."),
    ] = None,
    roles_file: RolesFile = None,
    roles: Roles = None,
    profile: Annotated[
        str | None,
        typer.Option(metavar="alks60|alks130", help="Default: alks60, or a run.mcap's own."),
    ] = None,
    config: ConfigFiles = None,
    out: Out = None,
) -> None:
    """Judge a recorded drive, anyone's, clause by clause."""
    chosen = configuration(profile or "alks60", config) if profile or config else None
    request = AuditRequest(
        recording, chosen, roles_file, tuple(roles or ()), columns_file, tuple(columns or ())
    )
    result, context, report = audit_into(request, out)
    warn(*context.notes)
    for reason, clauses in unassessable(result.checks).items():
        typer.echo(fill(f"not assessable, as {reason}: {clauses}", 100, subsequent_indent="  "))
    summarise(
        replace(result, checks=tuple(c for c in result.checks if c.verdict != "not assessable"))
    )
    typer.echo(f"Report: {report.resolve()}")
    raise typer.Exit(EXIT_STATUS[result.verdict])
