"""`alks bag`: what a recording holds, and the role that each topic would play."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from alks_stack import api
from alks_stack.cli.console import print_warnings, printable
from alks_stack.cli.options import BagPath, ConfigFiles, Roles, RolesFile


def command(
    path: BagPath,
    roles_file: RolesFile = None,
    roles: Roles = None,
    config: ConfigFiles = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List a recording's topics, their counts and the roles they would play."""
    listing = api.describe_bag(path, roles=roles_file, role=roles or (), config=config or ())
    if as_json:
        typer.echo(json.dumps(listing, indent=2))
    else:
        _print(path, listing)
    print_warnings(*listing["warnings"], *listing["ambiguities"])


def _print(path: Path, listing: dict[str, Any]) -> None:
    names = (Column(title, overflow="fold") for title in ("Topic", "Type"))
    table = Table(*names, Column("Messages", justify="right"), "Role", box=None, pad_edge=False)
    for topic in listing["topics"]:
        role = Text(topic["role"] or printable(topic["remark"]), "bold" if topic["role"] else "dim")
        cells = (Text(printable(str(topic[key]))) for key in ("name", "type", "messages"))
        table.add_row(*cells, role)
    size = f"{listing['messages']} messages in {listing['duration']:.1f} s"
    typer.echo(printable(f"{path}: {listing['storage']}, {size}"))
    Console(width=None if Console().is_terminal else 240).print(table)
