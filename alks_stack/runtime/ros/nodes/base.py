"""What all our nodes share: parameters, typed ports, /diagnostics and an orderly end."""

import signal
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from time import monotonic
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from alks_stack.core.errors import InputError
from alks_stack.core.topics import M, Topic
from alks_stack.runtime.graph.table import nodes_for
from alks_stack.runtime.ros.hosting.processes import BAD_INPUT
from alks_stack.runtime.ros.nodes import parameters
from alks_stack.runtime.ros.nodes.parameters import Option
from alks_stack.runtime.ros.transport.ports import Subscriber

HARDWARE_ID = "alks_stack"
SPIN_TIMEOUT = 0.2  # s, after which a node looks whether it should stop
_REPORT_PERIOD = 1.0  # s of steady time, so that reports go on while /clock stands still


class StackNode(Node):
    """An ordinary rclpy node with the stack's `config`, and its own `options`."""

    def __init__(self, name: str, options: Mapping[str, Option] | None = None) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        self.config, self.options = parameters.declare(self, options or {})
        self.stopping = False
        self.inlets: list[Subscriber[Any]] = []
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._next_report = monotonic() + _REPORT_PERIOD
        self._dropped_before: dict[Subscriber[Any], int] = {}
        self._said: list[str] = []
        self._full_name = f"{self.get_namespace().rstrip('/')}/{self.get_name()}"
        self._graph = " ".join(spec.name for spec in nodes_for(self.config))

    def listen(self, topic: Topic[M], deliver: Callable[[M], None], **how: Any) -> Subscriber[M]:  # noqa: ANN401
        """An `Subscriber` whose troubles show in /diagnostics."""
        self.inlets.append(inlet := Subscriber(self, topic, deliver, **how))
        return inlet

    def run(self) -> None:
        """Works until a signal says stop."""
        executor = SingleThreadedExecutor()
        executor.add_node(self)
        while not self.stopping:
            executor.spin_once(SPIN_TIMEOUT)
            self.keep_house()

    def close(self) -> None:
        self.destroy_node()

    def problems(self) -> Iterator[str]:
        """What is wrong now, a sentence each. Subclasses add their own."""
        for inlet in self.inlets:
            if inlet.dropped > self._dropped_before.get(inlet, 0):
                self._dropped_before[inlet] = inlet.dropped
                yield inlet.complaint

    def figures(self) -> dict[str, object]:
        """The values in /diagnostics. `alks doctor` reads the first four."""
        interface = self.config.interface
        return {
            "node": self._full_name,
            "use_sim_time": self.get_parameter("use_sim_time").value,
            "graph": self._graph,
            "restamped": " ".join(
                interface.full_name(s.topic) for s in interface.sources if s.stamps == "arrival"
            ),
            "malformed messages": sum(inlet.dropped for inlet in self.inlets),
            **{f"received {i.subscriptions[0].topic_name}": i.received for i in self.inlets},
        }

    def keep_house(self) -> None:
        """Reports once a second, and follows the publishers' QoS."""
        if monotonic() < self._next_report:
            return
        self._next_report = monotonic() + _REPORT_PERIOD
        for inlet in self.inlets:
            inlet.match_publishers()
        problems = list(self.problems())
        for problem in problems:
            if problem not in self._said:
                self.get_logger().warning(problem)
        self._said = problems
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if problems else DiagnosticStatus.OK,
            name=f"alks_stack: {self._full_name}",
            message="; ".join(problems) or "working",
            hardware_id=HARDWARE_ID,
            values=[KeyValue(key=key, value=str(value)) for key, value in self.figures().items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)


def run_node(build: Callable[[], StackNode], arguments: Sequence[str] | None = None) -> None:
    """The whole `main` of a node. A signal lets it finish its step; bad input is one sentence."""
    rclpy.init(args=list(arguments or sys.argv), signal_handler_options=SignalHandlerOptions.NO)
    try:
        with closing(build()) as node:
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, lambda *_: setattr(node, "stopping", True))
            node.run()
    except InputError as error:
        sys.stderr.write(f"alks: {error}\n")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        pass
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the terminal and the launcher each send one
        rclpy.try_shutdown()
