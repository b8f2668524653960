"""`alks up`: starts what the launch file of that name starts."""

from typing import Annotated

import typer

from alks_stack.cli.launches import arguments_of, plan_of
from alks_stack.cli.launches.running import run_plan
from alks_stack.core.errors import InputError


def command(
    launch: Annotated[str, typer.Argument(metavar="sim|carla|vehicle|replay")],
    arguments: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME:=VALUE]...", help="As for ros2 launch.")
    ] = None,
    show_args: Annotated[
        bool, typer.Option("--show-args", "-s", help="List the arguments and stop.")
    ] = False,
) -> None:
    """Start the graph as the launch file does, where `ros2 launch` is not installed."""
    if show_args:
        for name, argument in arguments_of(launch).items():
            typer.echo(f"{name}:={argument.default or ''}".ljust(20) + f" {argument.meaning}")
        return
    with plan_of(launch, _parse_arguments(arguments or [])) as plan:
        for note in plan.notes:
            typer.echo(note, err=True)
        raise typer.Exit(run_plan(plan, lambda text: typer.echo(text, err=True)))


def _parse_arguments(words: list[str]) -> dict[str, str]:
    given: dict[str, str] = {}
    for word in words:
        name, equals, value = word.partition("=")
        name = name.removesuffix(":")
        if not (name and equals):
            raise InputError(f"'{word}': write a launch argument as NAME:=VALUE.")
        if given.setdefault(name, value) != value:
            raise InputError(f"'{word}': {name} is already set to '{given[name]}'.")
    return given
