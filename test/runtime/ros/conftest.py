import subprocess
import sys
from contextlib import ExitStack, closing
from time import monotonic

import pytest
from diagnostic_msgs.msg import DiagnosticArray

from alks_stack.runtime.ros.hosting import processes
from alks_stack.runtime.ros.transport.domain import (
    free_domain,
    private_environment,
    using_environment,
)
from alks_stack.runtime.ros.transport.ports import Subscriber, isolated_node
from alks_stack.runtime.ros.transport.wait_set import WaitSetExecutor


class Bench:
    """A private ROS domain with a node of the test's own in it."""

    def __init__(self, stack):
        self.environment = private_environment(stack.enter_context(free_domain()))
        with using_environment(self.environment):
            self.node = stack.enter_context(isolated_node("bench"))
        self._executor = stack.enter_context(closing(WaitSetExecutor(self.node)))
        self._children, self._stack = [], stack
        stack.callback(processes.stop, self._children)

    def start(self, process, output=None):
        self._children.append(processes.start(process, self.environment, output))
        return self._children[-1]

    def another_node(self, name):
        """A context of its own, so that DDS sees it as it would another process."""
        with using_environment(self.environment):
            return self._stack.enter_context(isolated_node(name))

    def alks(self, *words, first_on_path=None, **streams):
        """The command line as a process in this domain."""
        command = [sys.executable, "-m", "alks_stack", *map(str, words)]
        environment = self.environment | processes.node_environment()
        if first_on_path:
            environment["PYTHONPATH"] = f"{first_on_path}:{environment['PYTHONPATH']}"
        self._children.append(subprocess.Popen(command, env=environment, **streams))
        return self._children[-1]

    def reporting(self):
        """A set that comes to hold the name of each node that reports on /diagnostics."""
        names = set()
        self.node.create_subscription(
            DiagnosticArray,
            "/diagnostics",
            lambda report: names.add(report.status[0].name.rpartition("/")[2]),
            100,
        )
        return names

    def collect(self, topic):
        values = []
        Subscriber(self.node, topic, values.append, lossless=True)
        return values

    def collect_messages(self, kind, name):
        messages = []
        self.node.create_subscription(kind, name, messages.append, 100)
        return messages

    def until(self, condition, meanwhile=lambda: None):
        """Listens until the condition holds. The limit only keeps a failure from hanging."""
        deadline, next_round = monotonic() + 300, 0.0
        while not (result := condition()):
            assert monotonic() < deadline, "it never happened"
            if monotonic() >= next_round:
                next_round = monotonic() + 0.05
                meanwhile()
            self._executor.serve(list(self.node.subscriptions), 0.05)
        return result


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield Bench(stack)
