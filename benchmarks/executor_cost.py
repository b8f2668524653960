"""A node's CPU time under `ros.waiting`, which uses rclpy's private layer, and under its executor.

Two copies of a node run at once and hear the same messages: those of the demo, sent again in real
time. They decode and step as the real node does, but publish nothing. Exits with 1 unless the
private layer saves enough.
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from math import inf
from multiprocessing import get_context
from time import monotonic, sleep
from typing import Any

import psutil
import rclpy
from live_graph import WARM_UP, await_discovery, cpu_seconds
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from alks_stack.core.topics import Published, Topic
from alks_stack.evaluation.runs.closed_loop import RunRequest, run, setup_for
from alks_stack.runtime.graph.runner import Runner
from alks_stack.runtime.graph.table import NODES
from alks_stack.runtime.ros.nodes.base import SPIN_TIMEOUT
from alks_stack.runtime.ros.transport.domain import (
    free_domain,
    private_environment,
    using_environment,
)
from alks_stack.runtime.ros.transport.ports import Publisher, Subscriber, isolated_node
from alks_stack.runtime.ros.transport.wait_set import WaitSetExecutor, drain

LEAST_GAIN = 1.5
REQUEST = RunRequest("demo")
SPECS = {spec.name: spec for spec in NODES}
EXECUTORS = {"Waiter": None, "SingleThreaded": SingleThreadedExecutor}


def serve(name: str, executor: str, steps: Any) -> None:  # noqa: ANN401
    """One copy of the node. It steps once for each stamp on its triggers, as do the others."""
    rclpy.init()
    node, spec = Node(f"{name}_{executor}"), SPECS[name]
    now = stepped = -inf
    runner, kind = Runner(spec, setup_for(REQUEST)), EXECUTORS[executor]

    def step() -> None:
        nonlocal stepped
        stepped = now
        runner.step(now)
        steps.value += 1

    def receive(topic: Topic[Any], message: Any) -> None:  # noqa: ANN401
        nonlocal now
        runner.receive(topic, message)
        if topic in spec.triggers:
            now = max(now, message.stamp)
        if kind and now > stepped:
            step()

    def subscribe(group: Any) -> list[Subscriber[Any]]:  # noqa: ANN401
        return [Subscriber(node, t, partial(receive, t), group=group) for t in spec.inputs.values()]

    if kind:
        subscribe(None)
        rclpy.spin(node, kind())
        return
    executor = WaitSetExecutor(node)
    inlets = subscribe(executor.group)
    triggers = [s for i in inlets if i.topic in spec.triggers for s in i.subscriptions]
    others = [s for i in inlets if i.topic not in spec.triggers for s in i.subscriptions]
    executor.start()
    while True:
        executor.serve(triggers, SPIN_TIMEOUT)
        if now > stepped:
            drain(others)
            step()


def send(log: list[Published], outlets: dict[Any, Any], warm: Callable[[], None]) -> None:
    start, cold = monotonic(), True
    for time, topic, message in log:
        if (early := start + time - monotonic()) > 0:
            sleep(early)
        if cold and time >= WARM_UP:
            cold = False
            warm()
        if topic in outlets:
            outlets[topic].publish(message)


def measure(name: str, log: list[Published]) -> list[tuple[float, float]]:
    """The CPU seconds and the steps of each copy, after the warm-up."""
    spawn, inputs = get_context("spawn"), SPECS[name].inputs.values()
    counts = [spawn.RawValue("i") for _ in EXECUTORS]
    copies = [
        spawn.Process(target=serve, args=(name, executor, count), daemon=True)
        for executor, count in zip(EXECUTORS, counts, strict=True)
    ]
    readings = []

    def read() -> None:
        seconds = [cpu_seconds([psutil.Process(copy.pid)]) for copy in copies]
        readings.append(list(zip(seconds, [count.value for count in counts], strict=True)))

    with (
        free_domain() as domain,
        using_environment(private_environment(domain)),
        isolated_node("sender") as node,
    ):
        for copy in copies:
            copy.start()
        try:
            outlets = {topic: Publisher(node, topic) for topic in inputs}
            await_discovery(
                lambda: all(node.count_subscribers(t.name) >= len(copies) for t in inputs)
            )
            send(log, outlets, read)
            read()
        finally:
            for copy in copies:
                copy.kill()
                copy.join()
    return [(cpu - cpu0, n - n0) for (cpu0, n0), (cpu, n) in zip(*readings, strict=True)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nodes", nargs="*", default=["supervisor", "planner", "gate"])
    parser.add_argument("--seconds", type=float, default=20.0)
    options = parser.parse_args()
    log = [entry for entry in run(REQUEST).log if entry.time <= WARM_UP + options.seconds]
    seconds, totals = log[-1].time - WARM_UP, dict.fromkeys(EXECUTORS, 0.0)
    for name in options.nodes:
        for executor, (cpu, steps) in zip(EXECUTORS, measure(name, log), strict=True):
            totals[executor] += cpu
            print(f"{name:12}{executor:16}{cpu / seconds:6.1%} of a core, {steps} steps")
    gain = totals["SingleThreaded"] / totals["WaitSetExecutor"]
    print(f"the executor takes {gain:.2f} times the CPU time (target: at least {LEAST_GAIN:g})")
    return int(gain < LEAST_GAIN)


if __name__ == "__main__":
    sys.exit(main())
