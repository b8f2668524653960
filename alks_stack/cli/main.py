"""Finds the subcommand, and runs it."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from alks_stack import __version__
from alks_stack.cli.help import Command, Group
from alks_stack.cli.status import status_of

# Each module has a `command`: a function, or a Typer with subcommands of its own.
_COMMANDS = (
    "run",
    "conform",
    "sweep",
    "up",
    "replay",
    "audit",
    "calibrate",
    "bag",
    "dssad",
    "doctor",
    "keys",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"alks_stack {__version__}")
        raise typer.Exit


def _root(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Automated motorway driving for ROS 2, built to UN R157, R152, R79 and R151.

    Exit status: 0 pass, 1 fail, 2 bad input or usage, 3 invalid run or unexpected error.
    """


def application(arguments: list[str]) -> typer.Typer:
    """Imports only the subcommand that was asked for, so that each starts quickly."""
    app = typer.Typer(
        cls=Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
    )
    app.callback()(_root)
    for name in [name for name in _COMMANDS if name in arguments[:1]] or _COMMANDS:
        command = import_module(f"alks_stack.cli.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name, cls=Command)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Runs the command line; always ends by raising SystemExit."""
    arguments = sys.argv[1:] if arguments is None else arguments
    sys.exit(status_of(lambda: application(arguments)(arguments, prog_name="alks")))
