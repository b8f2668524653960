"""`alks run`: one closed-loop run."""

from pathlib import Path
from typing import Annotated

import typer

from alks_stack.cli.console import simulated_time, summarise
from alks_stack.cli.options import ConfigFiles, Out, Seed, Sensors
from alks_stack.cli.status import EXIT_STATUS
from alks_stack.core.errors import InputError
from alks_stack.evaluation.catalogue import catalogue
from alks_stack.evaluation.runs.closed_loop import RunRequest
from alks_stack.evaluation.runs.emulation import with_emulator
from alks_stack.evaluation.runs.hosts import host_factory
from alks_stack.evaluation.runs.result_files import run_into


def _list_scenarios(wanted: bool) -> None:
    if wanted:
        width = max(map(len, catalogue()))
        for case in catalogue().values():
            typer.echo(f"{case.name:{width}}  {case.title}")
        raise typer.Exit


def command(
    scenario: Annotated[str, typer.Argument(help="An .xosc file or a built-in name.")],
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A scenario parameter. Repeatable."),
    ] = None,
    profile: Annotated[
        str | None,
        typer.Option(metavar="alks60|alks130", help="Default: alks60, or a built-in's own."),
    ] = None,
    config: ConfigFiles = None,
    sensors: Sensors = None,
    seed: Seed = 0,
    events: Annotated[
        list[str] | None,
        typer.Option("--event", metavar="T:NAME", help="Inject an event at time T. Repeatable."),
    ] = None,
    ros: Annotated[bool, typer.Option("--ros", help="Run real nodes over DDS.")] = False,
    real_time: Annotated[
        bool, typer.Option("--real-time", help="With --ros: follow the wall clock, not lockstep.")
    ] = False,
    via: Annotated[
        str | None,
        typer.Option(
            metavar="carla|ackermann|autoware",
            help="With --ros: the simulator speaks that interface's topics.",
        ),
    ] = None,
    out: Out = None,
    _list: Annotated[
        bool,
        typer.Option("--list", callback=_list_scenarios, is_eager=True, help="List the built-ins."),
    ] = False,
) -> None:
    """Drive one scenario in closed loop and judge it."""
    settings: dict[str, object] = {"simulation.sensors": sensors} if sensors else {}
    request = RunRequest(
        scenario,
        _parameters(assignments or []),
        profile,
        tuple(config or ()),
        settings,
        seed,
        tuple(events or ()),
    )
    host = host_factory(ros=ros, real_time=real_time, via=via)
    with simulated_time(Path(scenario).name) as progress:
        result, report = run_into(
            with_emulator(via, request) if via is not None else request, out, host, progress
        )
    summarise(result)
    typer.echo(f"Report: {report.resolve()}")
    raise typer.Exit(EXIT_STATUS[result.verdict])


def _parameters(assignments: list[str]) -> dict[str, str]:
    parameters: dict[str, str] = {}
    for text in assignments:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise InputError(f"--set '{text}': write NAME=VALUE.")
        if parameters.setdefault(name, value) != value:
            raise InputError(f"--set '{text}': {name} is already set to '{parameters[name]}'.")
    return parameters
