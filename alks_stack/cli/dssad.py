"""`alks dssad`: reads an event store, and never writes to it."""

import signal
import sys
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from enum import Enum
from pathlib import Path
from typing import Annotated, TextIO

import typer

from alks_stack import api
from alks_stack.cli.help import Command, Group
from alks_stack.cli.status import EXIT_STATUS
from alks_stack.core.errors import InputError
from alks_stack.driving.dssad import doip, listing
from alks_stack.driving.dssad.uds import UdsServer

command = typer.Typer(
    cls=Group, no_args_is_help=True, help="Read and verify an event store (R157 8)."
)

StorePath = Annotated[Path, typer.Argument(metavar="STORE", help="The store, such as dssad.db.")]
Key = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The public key; by default the one beside the store."),
]


class Format(str, Enum):
    """What `export` can print."""

    JSON = "json"
    CSV = "csv"


@command.command(cls=Command)
def show(store: StorePath, key: Key = None) -> None:
    """List the entries, oldest first."""
    _print_entries(store, key, listing.write_table)


@command.command(cls=Command)
def export(
    store: StorePath,
    form: Annotated[
        Format, typer.Option("--format", metavar="json|csv", case_sensitive=False)
    ] = Format.JSON,
    key: Key = None,
) -> None:
    """Print the entries as JSON or CSV."""
    _print_entries(store, key, listing.write_json if form is Format.JSON else listing.write_csv)


@command.command(cls=Command)
def verify(store: StorePath, key: Key = None) -> None:
    """Check that no entry was changed, added, moved or deleted; exit 1 if one was."""
    with api.open_store(store) as reader:
        verification = reader.verify(key)
    if verification.fault:
        typer.echo(f"{store}: FAILED: {verification.fault}.")
        raise typer.Exit(EXIT_STATUS["fail"])
    numbers = verification.sequences
    held = f"entries {numbers[0]} to {numbers[-1]}" if numbers else "no entries"
    typer.echo(f"{store}: intact, {held} ({verification.origin}).")
    typer.echo(f"key  {verification.key}\nhead {verification.head}")
    if key is None:
        typer.echo("This key lay beside the store; compare it with the one on record.")


@command.command(cls=Command)
def serve(
    store: StorePath,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="The address to listen on.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="0 picks a free one.")
    ] = doip.PORT,
    key: Key = None,
) -> None:
    """Let a diagnostic tester read the store: UDS over DoIP, until interrupted."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the copy is removed
    with (
        suppress(KeyboardInterrupt),
        closing(UdsServer(store, key)) as server,
        doip.serving(server.answers, host, port) as bound,
    ):
        typer.echo(f"Serving {store} on {host}:{bound}, address 0x{doip.LOGICAL_ADDRESS:04X}.")
        while True:
            signal.pause()


def _print_entries(
    store: Path, key: Path | None, write: Callable[[Iterable[api.Entry], TextIO], None]
) -> None:
    """Prints the entries, even of a store that fails verification, and then warns of it."""
    with api.open_store(store) as reader:
        warning = _verification_warning(reader, store, key)
        try:
            write(reader.entries(), sys.stdout)
        except InputError as error:
            typer.echo(f"alks: {error}", err=True)
            raise typer.Exit(EXIT_STATUS["fail"]) from None
    if warning:
        typer.echo(f"alks: warning: {warning}", err=True)


def _verification_warning(reader: api.StoreReader, store: Path, key: Path | None) -> str:
    try:
        fault = reader.verify(key).fault
    except InputError as error:
        if key:
            raise
        return f"not verified: {error}"
    return f"{store} fails verification: {fault}." if fault else ""
