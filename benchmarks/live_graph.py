"""The whole graph in real time: its load, its memory, and the time from object list to command.

The latency stands beside that of a bare rclpy relay with as many hops. Both are read from the time
that DDS puts on each message as it is sent. Exits with 1 if a target is missed.
"""

import argparse
import sys
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from time import monotonic, sleep

import numpy as np
import psutil
import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from std_msgs.msg import Header

from alks_stack import wire
from alks_stack.assess.run import RunRequest, run
from alks_stack.core import topics
from alks_stack.core.function import Setup
from alks_stack.ros import processes
from alks_stack.ros.domain import applied, free_domain, private_environment
from alks_stack.ros.host import RosHost
from alks_stack.ros.ports import message_class, own_node

MOST_CORES, MOST_BYTES, MOST_LATENCY = 1.0, 1.2e9, 0.020
WARM_UP = 3.0  # s
REQUESTS = (topics.PLANNER_REQUEST, topics.MRM_REQUEST, topics.AEBS_REQUEST)
STAGES = ((topics.OBJECTS,), (topics.WORLD,), REQUESTS, (topics.COMMAND,))
HOPS = len(STAGES) - 1


class Probe:
    """Collects when each message was sent. It reads them in batches, and so disturbs little."""

    def __init__(self, node: Node, kinds: dict[str, type]) -> None:
        self.sent: dict[str, list[float]] = {name: [] for name in kinds}
        self._subscriptions = {
            name: node.create_subscription(kind, name, lambda _: None, 400)
            for name, kind in kinds.items()
        }

    def read(self) -> None:
        for name, subscription in self._subscriptions.items():
            while taken := subscription.handle.take_message(subscription.msg_type, True):
                self.sent[name].append(taken[1]["source_timestamp"] / 1e9)

    def latencies(self, stages: list[list[str]]) -> np.ndarray:
        """From each first message, through the slowest answer of each stage, to the last."""
        starts = self.sent[stages[0][0]]
        found = []
        for start in (time for time in starts[:-5] if time > starts[0] + WARM_UP):
            time = start
            for stage in stages[1:]:
                heard = [self.sent[name] for name in stage if self.sent[name]]
                time = max(times[bisect_right(times, time)] for times in heard)
            found.append(time - start)
        return np.array(found)


@contextmanager
def node_in(domain: int) -> Iterator[Node]:
    with ExitStack() as stack:
        with applied(private_environment(domain)):
            node = stack.enter_context(own_node("probe"))
        yield node


def cpu_seconds(members: Iterable[psutil.Process]) -> float:
    return sum(sum(member.cpu_times()[:2]) for member in members)


def measure_graph(request: RunRequest) -> tuple[np.ndarray, dict[str, float], str]:
    """The figures count every node, and this process with the simulator and the probe."""
    members, samples, probes = [psutil.Process()], [], []

    def start(setup: Setup) -> RosHost:
        host = RosHost(setup, real_time=True)
        members.extend(map(psutil.Process, host.crew.process_ids.values()))
        kinds = {t.name: message_class(wire.ros_type(t.type)) for stage in STAGES for t in stage}
        probes.append(Probe(stack.enter_context(node_in(host.domain)), kinds))
        return host

    def each_second(now: float) -> None:
        probes[0].read()
        if now >= WARM_UP:
            resident = sum(member.memory_info().rss for member in members)
            samples.append((now, monotonic(), cpu_seconds(members), resident))

    with ExitStack() as stack:
        result = run(request, start, each_second)
    simulated, wall, cpu, _ = np.subtract(samples[-1], samples[0])
    figures = {
        "processes": len(members),
        "seconds": wall,
        "speed": simulated / wall,
        "cores": cpu / wall,
        "bytes": max(sample[3] for sample in samples),
    }
    return probes[0].latencies([[t.name for t in s] for s in STAGES]), figures, result.verdict


def measure_relay(seconds: float) -> np.ndarray:
    names = [f"hop_{index}" for index in range(HOPS + 1)]
    with free_domain() as domain, node_in(domain) as node:
        hops = [
            processes.Process(name, "benchmarks.live_graph", ("relay", name, following))
            for name, following in pairwise(names)
        ]
        relays = [processes.start(hop, private_environment(domain)) for hop in hops]
        try:
            source = node.create_publisher(Header, names[0], 10)
            probe = Probe(node, dict.fromkeys(names, Header))
            while node.count_publishers(names[-1]) == 0 or source.get_subscription_count() < 2:
                sleep(0.1)
            for index in range(round((seconds + WARM_UP) * 20)):
                source.publish(Header())
                sleep(0.05)
                if index % 20 == 0:
                    probe.read()
            probe.read()
        finally:
            processes.stop(relays)
    return probe.latencies([[name] for name in names])


def relay(source: str, target: str) -> None:
    rclpy.init()
    node = Node(f"relay_{source}")
    node.create_subscription(Header, source, node.create_publisher(Header, target, 10).publish, 10)
    with suppress(ExternalShutdownException, KeyboardInterrupt):
        rclpy.spin(node)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="demo")
    graph, figures, verdict = measure_graph(RunRequest(parser.parse_args().scenario))
    bare = measure_relay(figures["seconds"])
    print(f"{figures['processes']} processes for {figures['seconds']:.0f} s; verdict: {verdict}")
    print(f"speed   {figures['speed']:.3f} of real time")
    print(f"load    {figures['cores']:.2f} cores (target: under {MOST_CORES:g})")
    print(f"memory  {figures['bytes'] / 1e9:.2f} GB resident (target: under {MOST_BYTES / 1e9:g})")
    print(f"latency over {HOPS} hops, ms (target: p99 at most {MOST_LATENCY * 1e3:g})")
    for name, values in (("object list to command", graph), ("bare rclpy relay", bare)):
        median, p99, worst = np.percentile(values, (50, 99, 100)) * 1e3
        print(
            f"  {name:24} median {median:5.1f}  p99 {p99:5.1f}  max {worst:5.1f}  n {len(values)}"
        )
    light = figures["cores"] < MOST_CORES and figures["bytes"] < MOST_BYTES
    prompt = figures["speed"] > 0.99 and np.percentile(graph, 99) <= MOST_LATENCY
    return 0 if light and prompt and verdict == "pass" else 1


if __name__ == "__main__":
    if sys.argv[1:2] == ["relay"]:
        relay(*sys.argv[2:4])
    else:
        sys.exit(main())
