"""What the benchmarks share."""

import os
from argparse import ArgumentParser
from pathlib import Path
from typing import get_args

from alks_stack.core.config import Config
from alks_stack.core.config.world_errors import World

DATA = Path(os.environ.get("ALKS_TEST_DATA", Path(__file__).resolve().parents[2] / "shared/data"))
SKIPPED = 77  # the exit status of a benchmark that lacks what it needs, as in Automake


def add_world_option(parser: ArgumentParser) -> None:
    parser.add_argument("--world", choices=get_args(World), default=Config().simulation.world)


def world_settings(world: str) -> dict[str, object]:
    return {"simulation.world": world}
