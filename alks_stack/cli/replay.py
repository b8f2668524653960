"""`alks replay`: the stack over a recording."""

from collections.abc import Callable
from math import inf
from pathlib import Path
from typing import Annotated

import typer

from alks_stack.cli.bag import BagPath, Roles, RolesFile, warn
from alks_stack.cli.console import simulated_time, summarise
from alks_stack.cli.options import ConfigFiles, Out, Profile, configuration
from alks_stack.cli.status import EXIT_STATUS
from alks_stack.core.function import Setup
from alks_stack.evaluation.replay.bag_replay import ReplayRequest, replay
from alks_stack.evaluation.reports.rendering import finding
from alks_stack.evaluation.runs.hosts import host_factory
from alks_stack.runtime.graph.host import Host


def command(
    bag: BagPath,
    roles_file: RolesFile = None,
    roles: Roles = None,
    profile: Profile = "alks60",
    config: ConfigFiles = None,
    start: Annotated[float, typer.Option(min=0, metavar="S", help="Skip this many seconds.")] = 0.0,
    duration: Annotated[
        float | None, typer.Option(min=0, metavar="S", help="Stop after this many seconds.")
    ] = None,
    ros: Annotated[bool, typer.Option("--ros", help="Play it to real nodes over DDS.")] = False,
    real_time: Annotated[
        bool, typer.Option("--real-time", help="With --ros: follow the wall clock, not lockstep.")
    ] = False,
    out: Out = None,
) -> None:
    """Run the stack over a recording, and report what it saw and would have done."""
    request = ReplayRequest(
        bag,
        configuration(profile, config),
        roles_file,
        tuple(roles or ()),
        start,
        inf if duration is None else duration,
    )
    raise typer.Exit(play(request, out, host_factory(ros=ros, real_time=real_time)))


def play(request: ReplayRequest, out: Path | None, hosts: Callable[[Setup], Host]) -> int:
    """Shows the progress and the findings; gives the exit status."""
    with simulated_time(request.bag.name) as progress:
        result, context, report = replay(request, out, hosts, progress)
    warn(*context.notes)
    for name, value in context.findings.items():
        typer.echo(f"{value:>8g}  {finding(name)}")
    summarise(result)
    typer.echo(f"Report: {report.resolve()}")
    return EXIT_STATUS[result.verdict]
