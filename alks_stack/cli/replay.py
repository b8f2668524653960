"""`alks replay`: the stack over a recording."""

from math import inf
from typing import Annotated

import typer

from alks_stack import api
from alks_stack.cli.console import finish, print_outcome, simulated_time
from alks_stack.cli.options import BagPath, ConfigFiles, Out, Profile, Roles, RolesFile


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
    with simulated_time(bag.name) as progress:
        outcome = api.replay(
            bag,
            out=out or api.AUTO,
            roles=roles_file,
            role=roles or (),
            profile=profile,
            config=config or (),
            start=start,
            duration=inf if duration is None else duration,
            ros=ros,
            real_time=real_time,
            progress=progress,
        )
    print_outcome(outcome)
    raise typer.Exit(finish(outcome))
