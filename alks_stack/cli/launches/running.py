"""Runs a plan where `ros2 launch` is not installed."""

from collections.abc import Callable
from subprocess import Popen
from time import sleep

from alks_stack.cli.launches.common import Plan
from alks_stack.core.errors import RunError
from alks_stack.runtime.ros.hosting import processes

_POLL_PERIOD = 0.2  # s


def run_plan(plan: Plan, echo: Callable[[str], None]) -> int:
    """Runs until interrupted, or until the final process ends, and returns its exit status."""
    children: dict[str, Popen[bytes]] = {}
    final = [process.name for process in plan.processes if process.final]
    with processes.sigterm_as_exit():
        try:
            for process in plan.processes:
                children[process.name] = processes.start(process, plan.environment)
            echo(f"Started {', '.join(children)}. Ctrl-C ends them.")
            while children:
                sleep(_POLL_PERIOD)
                for name, child in list(children.items()):
                    if (status := child.poll()) is None:
                        continue
                    if name in final and status >= 0:
                        return status
                    del children[name]
                    ending = f"the {name} node {processes.describe_exit(status)}."
                    if name in final or (final and status > 0):
                        raise RunError(ending)
                    echo(f"alks: {ending}")
            raise RunError("every node has ended.")
        finally:
            processes.stop(children.values())
