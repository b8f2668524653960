"""`alks dssad`: reads an event store, and never writes to it."""

import signal
import sqlite3
import sys
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from enum import Enum
from pathlib import Path
from typing import Annotated, TextIO

import typer

from alks_stack.cli.status import EXIT_STATUS
from alks_stack.core.errors import InputError
from alks_stack.driving.dssad import doip, listing
from alks_stack.driving.dssad.keys import fingerprint
from alks_stack.driving.dssad.records import Entry
from alks_stack.driving.dssad.snapshot import StoreSnapshot, open_snapshot
from alks_stack.driving.dssad.uds import UdsServer

command = typer.Typer(no_args_is_help=True, help="Read and verify an event store (R157 8).")

StorePath = Annotated[Path, typer.Argument(metavar="STORE", help="The store, such as dssad.db.")]
Key = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The public key; by default the one beside the store."),
]


class Format(str, Enum):
    """What `export` can print."""

    JSON = "json"
    CSV = "csv"


@command.command()
def show(store: StorePath, key: Key = None) -> None:
    """List the entries, oldest first."""
    _print_entries(store, key, listing.write_table)


@command.command()
def export(
    store: StorePath,
    form: Annotated[Format, typer.Option("--format", case_sensitive=False)] = Format.JSON,
    key: Key = None,
) -> None:
    """Print the entries as JSON or CSV."""
    _print_entries(store, key, listing.write_json if form is Format.JSON else listing.write_csv)


@command.command()
def verify(store: StorePath, key: Key = None) -> None:
    """Check that no entry was changed, added, moved or deleted; exit 1 if one was."""
    with open_snapshot(store) as evidence:
        public_key = evidence.public_key(key)
        fault, seal = evidence.fault(public_key), evidence.seal
    if fault or seal is None:
        typer.echo(f"{store}: FAILED: {fault}.")
        raise typer.Exit(EXIT_STATUS["fail"])
    held = f"entries {seal.first} to {seal.last}" if seal.size else "no entries"
    typer.echo(f"{store}: intact, {held} ({seal.origin}).")
    typer.echo(f"key  {fingerprint(public_key)}\nhead {seal.head.hex()}")
    if key is None:
        typer.echo("This key lay beside the store; compare it with the one on record.")


@command.command()
def serve(
    store: StorePath,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = doip.PORT,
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
    store: Path, key: Path | None, write: Callable[[Iterable[Entry], TextIO], None]
) -> None:
    """Prints what there is even of a bad store, but never without saying that it is one."""
    with open_snapshot(store) as evidence:
        doubt = _doubt(evidence, key)
        try:
            write(evidence.entries(), sys.stdout)
        except sqlite3.DatabaseError as error:
            typer.echo(f"alks: {store}: not all entries can be read ({error}).", err=True)
            raise typer.Exit(EXIT_STATUS["fail"]) from None
    if doubt:
        typer.echo(f"alks: warning: {doubt}", err=True)


def _doubt(evidence: StoreSnapshot, key: Path | None) -> str:
    try:
        fault = evidence.fault(evidence.public_key(key))
    except InputError as error:
        if key:
            raise
        return f"not verified: {error}"
    return f"{evidence.path} fails verification: {fault}." if fault else ""
