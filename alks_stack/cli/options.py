"""Options that several subcommands share."""

from pathlib import Path
from typing import Annotated

import typer

from alks_stack.core.config import Config, load_config, with_values

Profile = Annotated[str, typer.Option(metavar="alks60|alks130", help="The system's claims.")]
ConfigFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--config", metavar="FILE", help="A YAML file, or the name of a shipped one. Repeatable."
    ),
]
Sensors = Annotated[
    str | None, typer.Option(metavar="objects|ideal|lidar", help="The simulated sensors.")
]
Seed = Annotated[int, typer.Option(min=0, help="Seeds every random draw.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Worker processes; default one per core.")]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Where the results go. Default: a folder of their own under out/."
    ),
]


def configuration(profile: str, files: list[Path] | None, sensors: str | None = None) -> Config:
    config = load_config(*files or (), profile=profile)
    return with_values(config, {"simulation.sensors": sensors}, "--sensors") if sensors else config
