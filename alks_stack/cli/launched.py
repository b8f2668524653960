"""The process that a launch starts beside the nodes, to feed them a scenario or a recording."""

import sys
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from alks_stack.assess.outputs import write_outputs
from alks_stack.assess.replay import setup_for as replay_setup
from alks_stack.assess.run import run, setup_for
from alks_stack.cli.console import simulated_time, summarise
from alks_stack.cli.options import BAD_INPUT, EXIT_STATUS, INTERRUPTED
from alks_stack.cli.replay import play
from alks_stack.core.errors import InputError, RunError
from alks_stack.core.function import Setup
from alks_stack.ros.host import RosHost
from alks_stack.ros.launches import replay, sim
from alks_stack.ros.launches.common import Values


def _host(setup: Setup, values: Values) -> RosHost:
    return RosHost(setup, real_time=values["real_time"] == "true", launched=sys.argv)


def _simulate(values: Values) -> int:
    request = sim.request(values)
    setup = setup_for(request)
    with simulated_time(Path(values["scenario"]).name) as progress:
        # The plan has made room for the store, and by now the dssad node may have opened it.
        result = run(replace(request, store=None), lambda _: _host(setup, values), progress)
    summarise(result)
    sys.stdout.write(f"Report: {write_outputs(result, Path(values['out'])).resolve()}\n")
    return EXIT_STATUS[result.verdict]


def _replay(values: Values) -> int:
    request = replay.request(values)
    setup = replay_setup(request)
    return play(replace(request, store=None), Path(values["out"]), lambda _: _host(setup, values))


def main() -> int:
    """Takes the launch's name, then all its arguments as NAME=VALUE, then ROS arguments."""
    name, *words = takewhile("--ros-args".__ne__, sys.argv[1:])
    values = dict(word.split("=", 1) for word in words)
    try:
        return {"sim": _simulate, "replay": _replay}[name](values)
    except (InputError, RunError) as error:
        sys.stderr.write(f"alks: {error}\n")
        return BAD_INPUT if isinstance(error, InputError) else EXIT_STATUS["invalid"]
    except KeyboardInterrupt:
        return INTERRUPTED


if __name__ == "__main__":
    sys.exit(main())
