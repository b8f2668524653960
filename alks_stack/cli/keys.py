"""`alks keys`: the keyboard in place of the cabin's controls."""

import sys
from typing import Annotated

import typer

from alks_stack.core.errors import InputError


def command(
    namespace: Annotated[str, typer.Option(metavar="NAME", help="The stack's namespace.")] = "",
) -> None:
    """Work the controls from this terminal, for a stack started with cabin:=keyboard."""
    # `alks --help` works without ROS.
    from alks_stack.cli.launches import common
    from alks_stack.runtime.interfaces.keyboard import KEYS
    from alks_stack.runtime.ros.nodes.keys import publish_keys

    where = common.namespace({"namespace": namespace})
    if not sys.stdin.isatty():
        raise InputError("alks keys needs a terminal to read from.")
    for key, what in KEYS.items():
        typer.echo(f"{key.strip() or 'space':>7}  {what.meaning}")
    typer.echo(" Ctrl-C  leave; the system then finds the cabin silent")
    publish_keys(sys.stdin.fileno(), where, typer.echo)
