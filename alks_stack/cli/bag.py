"""`alks bag`: what a recording holds, and the role that each topic would play."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from alks_stack.cli.options import ConfigFiles
from alks_stack.core.config import load_config
from alks_stack.runtime.recordings.bags.bag import Bag, open_bag
from alks_stack.runtime.recordings.bags.roles import RoleAssignment, assign_roles, read_overrides

FORMAT_VERSION = 1

BagPath = Annotated[
    Path, typer.Argument(metavar="BAG", help="A rosbag2 folder, or an .mcap, .db3 or .bag file.")
]
RolesFile = Annotated[
    Path | None, typer.Option("--roles", metavar="FILE", help="A YAML file of topics and roles.")
]
Roles = Annotated[
    list[str] | None,
    typer.Option("--role", metavar="TOPIC=ROLE", help="One topic's role, or 'ignore'. Repeatable."),
]


def command(
    path: BagPath,
    roles_file: RolesFile = None,
    roles: Roles = None,
    config: ConfigFiles = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List a recording's topics, their counts and the roles they would play."""
    overrides = read_overrides(roles_file, roles or ())
    with open_bag(path) as bag:
        listing = _listing(bag, assign_roles(bag, overrides, load_config(*config or ()).interface))
    if as_json:
        typer.echo(json.dumps(listing, indent=2))
    else:
        _print(path, listing)
    warn(*listing["warnings"], *listing["ambiguities"])


def warn(*sentences: str) -> None:
    for sentence in sentences:
        typer.echo(f"alks: warning: {_printable(sentence)}", err=True)


def _printable(text: str) -> str:
    """A name from a file must not be able to redraw the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _listing(bag: Bag, casting: RoleAssignment) -> dict[str, Any]:
    topics = [
        {
            "name": topic.name,
            "type": topic.type,
            "messages": topic.count,
            "role": source.role if (source := casting.sources.get(topic.name)) else None,
            "remark": casting.remarks.get(topic.name, ""),
        }
        for topic in bag.topics
    ]
    return {
        "format_version": FORMAT_VERSION,
        "storage": bag.format,
        "messages": bag.count,
        "duration": bag.duration,
        "topics": topics,
        "ambiguities": [sentence for _, sentence in casting.ambiguities],
        "warnings": bag.warnings,
    }


def _print(path: Path, listing: dict[str, Any]) -> None:
    names = (Column(title, overflow="fold") for title in ("Topic", "Type"))
    table = Table(*names, Column("Messages", justify="right"), "Role", box=None, pad_edge=False)
    for topic in listing["topics"]:
        role = Text(
            topic["role"] or _printable(topic["remark"]), "bold" if topic["role"] else "dim"
        )
        cells = (Text(_printable(str(topic[key]))) for key in ("name", "type", "messages"))
        table.add_row(*cells, role)
    size = f"{listing['messages']} messages in {listing['duration']:.1f} s"
    typer.echo(_printable(f"{path}: {listing['storage']}, {size}"))
    Console(width=None if Console().is_terminal else 240).print(table)
