"""One row of the graph table as a ROS node: `python -m alks_stack.ros.function_node planner`."""

import gc
import sys
from collections.abc import Iterator
from functools import partial
from time import perf_counter, time_ns
from typing import Any

from alks_stack.core.errors import suggestion
from alks_stack.core.function import Setup
from alks_stack.core.topics import Delivery, Topic
from alks_stack.graph.runner import Runner
from alks_stack.graph.table import NODES, NodeSpec
from alks_stack.ros.clock import MessageClock
from alks_stack.ros.node import LONGEST_WAIT, StackNode, run_node
from alks_stack.ros.parameters import Option
from alks_stack.ros.ports import Outlet
from alks_stack.ros.processes import BAD_INPUT
from alks_stack.ros.roll_call import TURN_DONE, Roll, turn_topic
from alks_stack.ros.waiting import Waiter, drain
from alks_stack.wire.turns import Turn, TurnDone

OPTIONS = {
    "data_origin": Option(
        "vehicle", "Where the inputs come from.", ("vehicle", "simulation", "replay")
    ),
    "pacing": Option(
        "live",
        "live: data starts each step. real_time: the same, and a simulator is told when the node "
        "is ready. lockstep: a simulator gives the node its turns.",
        ("live", "real_time", "lockstep"),
    ),
    "instance": Option(0, "Tells this start from all others. 0 takes the time of day."),
}


class FunctionNode(StackNode):
    """Feeds a `Runner` from DDS, and publishes what it gives."""

    def __init__(self, spec: NodeSpec) -> None:
        super().__init__(spec.name, OPTIONS)
        origin, pacing = self.options["data_origin"], self.options["pacing"]
        setup = Setup(self.config, self.options["instance"] or time_ns(), origin)
        self._runner = Runner(spec, setup)
        self._lockstep = pacing == "lockstep"
        self._watchdog = spec.name == "gate" and origin == "vehicle"
        self._time = MessageClock(self._ros_time, watchdog=self._watchdog)
        self._has_time = self._lockstep
        self._steps, self._longest_step = 0, 0.0
        self._outputs: list[tuple[Topic[Any], Any]] = []
        self._waiter = waiter = Waiter(self)
        how = {"lossless": self._lockstep, "group": waiter.group}
        for topic in spec.inputs.values():
            self.listen(topic, partial(self._receive, topic), **how)
        self._outlets = {topic: Outlet(self, topic) for topic in spec.outputs}
        self._control = []
        if self._lockstep:
            self._done = Outlet(self, TURN_DONE)
            self._control += self.listen(
                turn_topic(spec.name), self._take_turn, **how
            ).subscriptions
        if pacing != "live":
            self._control += Roll(self, spec.name, waiter.group).inlet.subscriptions

    def run(self) -> None:
        self._waiter.start()
        gc.freeze()  # a full collection over all that was imported would stall one step
        while not self.stopping:
            if self._lockstep:
                self._waiter.serve(self._control, LONGEST_WAIT)
            else:
                self._run_freely()
            self.keep_house()

    def close(self) -> None:
        self._runner.close()
        self._waiter.close()
        super().close()

    def _ros_time(self) -> float:
        return int(self.get_clock().now().nanoseconds) / 10**9

    def _receive(self, topic: Topic[Any], value: object) -> None:
        """Before the first /clock nothing can step, so a queue would only grow."""
        if self._has_time or topic.delivery is not Delivery.QUEUED or getattr(value, "static", 0):
            self._runner.receive(topic, value)

    def _run_freely(self) -> None:
        runner, clock = self._runner, self._waiter.adopted
        triggers = [i for i in self.inlets if i.topic in runner.spec.triggers]
        waking = [*clock, *self._control, *(s for i in triggers for s in i.subscriptions)]
        timed = self._watchdog or not clock
        timeout = (
            min(runner.due_at - self._time.now(), runner.spec.period) if timed else LONGEST_WAIT
        )
        self._waiter.serve(waking, max(timeout, 0.0))
        now = self._time.now()
        self._has_time = self._has_time or now > 0  # to ROS, zero means that there is no time yet
        if self._has_time and runner.is_due(now):
            drain(s for i in self.inlets if i not in triggers for s in i.subscriptions)
            self._step(self._time.now())

    def _take_turn(self, turn: Turn) -> None:
        for inlet, expected in zip(self.inlets, turn.expected, strict=False):
            if inlet.received < expected:
                drain(inlet.subscriptions)
            while inlet.received < expected and not self.stopping:
                self._waiter.serve(inlet.subscriptions, LONGEST_WAIT)
        self._step(turn.now)
        published = dict(self._outputs)
        self._done.publish(TurnDone(tuple(topic in published for topic in self._outlets)))

    def _step(self, now: float) -> None:
        started = perf_counter()
        self._outputs = self._runner.step(now)
        for topic, value in self._outputs:
            self._outlets[topic].publish(value)
        self._steps += 1
        self._longest_step = max(self._longest_step, perf_counter() - started)

    def problems(self) -> Iterator[str]:
        yield from super().problems()
        if not self._has_time and self.options["pacing"] == "live":
            yield "use_sim_time is set, but nothing has come on /clock"
        for _, value in self._outputs:
            if said := getattr(value, "fault_detail", "") or getattr(value, "problem", ""):
                yield said

    def figures(self) -> dict[str, object]:
        longest, self._longest_step = self._longest_step, 0.0
        own = {"steps": self._steps, "longest recent step, ms": f"{longest * 1e3:.2f}"}
        return super().figures() | own


def main() -> None:
    """The first argument names the row; ROS arguments may follow."""
    specs = {spec.name: spec for spec in NODES}
    name = sys.argv[1] if len(sys.argv) > 1 else ""
    if name not in specs:
        sys.stderr.write(f"alks: unknown node '{name}'{suggestion(name, specs)}\n")
        sys.exit(BAD_INPUT)
    run_node(partial(FunctionNode, specs[name]))


if __name__ == "__main__":
    main()
