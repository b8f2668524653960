"""The process that a launch starts beside the nodes, to feed them a scenario or a recording."""

import sys
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from alks_stack import api
from alks_stack.api.results import outcome_of
from alks_stack.cli.console import finish, print_outcome, simulated_time
from alks_stack.cli.launches import replay, sim
from alks_stack.cli.launches.common import Values
from alks_stack.cli.launches.with_feeder import out_folder
from alks_stack.cli.status import status_of
from alks_stack.core.function import Setup
from alks_stack.evaluation.replay.bag_replay import replay as replay_into
from alks_stack.evaluation.replay.bag_replay import setup_for as replay_setup
from alks_stack.evaluation.runs.closed_loop import setup_for
from alks_stack.evaluation.runs.result_files import run_into
from alks_stack.runtime.ros.hosting.host import RosHost


def _host(setup: Setup, values: Values) -> RosHost:
    return RosHost(setup, real_time=values["real_time"] == "true", launched=sys.argv)


def _simulate(values: Values) -> api.Outcome:
    request = replace(sim.request(values), store=Path(values["store"]))
    setup = setup_for(request)
    with simulated_time(Path(values["scenario"]).name) as progress:
        result, report = run_into(
            request, out_folder(values), lambda _: _host(setup, values), progress
        )
    return outcome_of(result, report)


def _replay(values: Values) -> api.Outcome:
    request = replace(replay.request(values), store=Path(values["store"]))
    setup = replay_setup(request)
    with simulated_time(request.bag.name) as progress:
        result, context, report = replay_into(
            request, out_folder(values), lambda _: _host(setup, values), progress
        )
    return outcome_of(result, report, context)


def main() -> int:
    """Runs the simulation or the replay that feeds the launched nodes.

    Takes the launch's name, then all its arguments as NAME=VALUE, then ROS arguments.
    """
    name, *words = takewhile("--ros-args".__ne__, sys.argv[1:])
    values = dict(word.split("=", 1) for word in words)
    outcome = {"sim": _simulate, "replay": _replay}[name](values)
    print_outcome(outcome)
    return finish(outcome)


if __name__ == "__main__":
    sys.exit(status_of(main))
