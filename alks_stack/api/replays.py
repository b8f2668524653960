"""The stack over a recording."""

from collections.abc import Callable, Iterable
from math import inf
from pathlib import Path

from alks_stack.api.arguments import Auto, File, as_tuple, optional_path, result_folder
from alks_stack.api.results import Outcome, outcome_of
from alks_stack.core.config import load_config
from alks_stack.evaluation.replay.bag_replay import ReplayRequest
from alks_stack.evaluation.replay.bag_replay import replay as replay_into
from alks_stack.evaluation.runs.hosts import host_factory


def replay(
    bag: File,
    *,
    out: File | Auto,
    roles: File | None = None,
    role: Iterable[str] = (),
    profile: str = "alks60",
    config: Iterable[File] = (),
    start: float = 0.0,
    duration: float = inf,
    ros: bool = False,
    real_time: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    """Runs the stack over a recording, in open loop."""
    request = ReplayRequest(
        Path(bag),
        load_config(*as_tuple(config), profile=profile),
        optional_path(roles),
        as_tuple(role),
        start,
        duration,
    )
    hosts = host_factory(ros=ros, real_time=real_time)
    result, context, report = replay_into(request, result_folder(out), hosts, progress)
    return outcome_of(result, report, context)
