"""`alks calibrate`: a vehicle file from a recorded drive."""

import typer

from alks_stack import api
from alks_stack.cli.console import print_warnings, printable
from alks_stack.cli.options import BagPath, ConfigFiles, Out, Roles, RolesFile
from alks_stack.cli.status import EXIT_STATUS


def command(
    bag: BagPath,
    roles_file: RolesFile = None,
    roles: Roles = None,
    config: ConfigFiles = None,
    out: Out = None,
) -> None:
    """Measure the steering and the brakes in a recording, and write a vehicle file."""
    outcome = api.calibrate(
        bag, out=out or api.AUTO, roles=roles_file, role=roles or (), config=config or ()
    )
    print_warnings(*outcome.warnings)
    for sentence in outcome.method:
        typer.echo(printable(sentence))
    for name, estimate in outcome.estimates.items():
        text = f"left out: {estimate.omitted}" if estimate.omitted else estimate.text
        typer.echo(f"  {name:<19} {text}")
    if outcome.vehicle_file:
        typer.echo(f"Vehicle file: {outcome.vehicle_file.resolve()}")
    else:
        typer.echo("The drive shows none of the settings, so no vehicle file was written.")
    typer.echo(f"Report: {outcome.report.resolve()}")
    raise typer.Exit(EXIT_STATUS["pass" if outcome.vehicle_file else "invalid"])
