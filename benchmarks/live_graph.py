"""The whole graph in real time: its load, its memory, and the time from sensor to command.

The latency, of an object list and of a 2 MB cloud, stands beside that of a bare rclpy relay with as
many hops. It is read from the time that DDS puts on each message as it is sent; a cloud counts from
the call that publishes it. Exits with 1 if a target is missed.
"""

import argparse
import sys
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import pairwise
from time import monotonic, sleep, time

import numpy as np
import psutil
import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from alks_stack.core import topics
from alks_stack.core.function import Setup
from alks_stack.core.topics import M, Topic
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.runtime import conversions
from alks_stack.runtime.ros.hosting import processes
from alks_stack.runtime.ros.hosting.host import RosHost
from alks_stack.runtime.ros.transport.domain import (
    free_domain,
    private_environment,
    using_environment,
)
from alks_stack.runtime.ros.transport.ports import isolated_node, message_class

MOST_CORES, MOST_BYTES, MOST_LATENCY = 1.0, 1.2e9, 0.020
CLOUD_BYTES, MOST_CLOUD_LATENCY = 2_000_000, 0.050
WARM_UP, SETTLING, PATIENCE = 3.0, 2.0, 60.0  # s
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

    def matched(self) -> bool:
        return all(each.get_publisher_count() for each in self._subscriptions.values())

    def read(self) -> None:
        for name, subscription in self._subscriptions.items():
            while taken := subscription.handle.take_message(subscription.msg_type, True):
                self.sent[name].append(taken[1]["source_timestamp"] / 1e9)

    def latencies(self, stages: list[list[str]]) -> np.ndarray:
        """From each first message, through the slowest answer of each stage, to the last."""
        starts = self.sent[stages[0][0]]
        found = []
        for start in (start for start in starts[:-5] if start > starts[0] + WARM_UP):
            reached = start
            for stage in stages[1:]:
                published = [self.sent[name] for name in stage if self.sent[name]]
                reached = max(times[bisect_right(times, reached)] for times in published)
            found.append(reached - start)
        return np.array(found)


class CloudHost(RosHost):
    """Pads each point until the cloud has 2 MB, and notes when it began to publish it.

    The clock then waits for perception, so that no step for another reason counts as the answer.
    """

    def __init__(self, setup: Setup, sent: list[float]) -> None:
        super().__init__(setup, real_time=True)
        self._sent = sent

    def publish(self, now: float, topic: Topic[M], message: M) -> None:
        if topic is not topics.LIDAR:
            super().publish(now, topic, message)
            return
        layout = {"names": [*"xyz"], "formats": ["<f4"] * 3}
        step = 4 * -(-CLOUD_BYTES // (4 * len(message.points)))
        padded = message.points.astype(np.dtype(layout | {"itemsize": step}))
        self._advance(now)
        before = self.latest(topics.WORLD)
        self._sent.append(time())
        self._publishers[topic].publish(message._replace(points=padded))
        deadline = monotonic() + 1.0
        while self.latest(topics.WORLD) is before and monotonic() < deadline:
            self._serve(0.1)


@contextmanager
def node_in(domain: int) -> Iterator[Node]:
    with ExitStack() as stack:
        with using_environment(private_environment(domain)):
            node = stack.enter_context(isolated_node("probe"))
        yield node


def await_discovery(matched: Callable[[], bool]) -> None:
    """So that discovery is over before anything is timed."""
    deadline = monotonic() + PATIENCE
    while not matched():
        if monotonic() > deadline:
            sys.exit(f"the nodes had not found each other after {PATIENCE:g} s")
        sleep(0.1)
    sleep(SETTLING)


def cpu_seconds(members: Iterable[psutil.Process]) -> float:
    return sum(sum(member.cpu_times()[:2]) for member in members)


def measure_graph(request: RunRequest) -> tuple[np.ndarray, dict[str, float], str]:
    """The figures count every node, and this process with the simulator and the probe."""
    members, samples, probes = [psutil.Process()], [], []

    def start(setup: Setup) -> RosHost:
        clouds: list[float] = []
        lidar = setup.config.simulation.sensors == "lidar"
        host = CloudHost(setup, clouds) if lidar else RosHost(setup, real_time=True)
        members.extend(map(psutil.Process, host.processes.process_ids.values()))
        kinds = {
            t.name: message_class(conversions.ros_type(t.type)) for stage in STAGES for t in stage
        }
        probes.append(Probe(stack.enter_context(node_in(host.domain)), kinds))
        await_discovery(probes[0].matched)
        if lidar:  # a second subscriber to the clouds would slow them
            probes[0].sent[topics.OBJECTS.name] = clouds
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
    verdict = "; ".join((result.verdict, *result.invalid))
    return probes[0].latencies([[t.name for t in s] for s in STAGES]), figures, verdict


def measure_relay(seconds: float, size: int) -> np.ndarray:
    """The first hop carries a cloud of that many bytes, and the others only its header."""
    names = [f"hop_{index}" for index in range(HOPS + 1)]
    with free_domain() as domain, node_in(domain) as node:
        hops = [
            processes.Process(name, "benchmarks.live_graph", ("relay", name, following))
            for name, following in pairwise(names)
        ]
        relays = [processes.start(hop, private_environment(domain)) for hop in hops]
        try:
            source = node.create_publisher(PointCloud2, names[0], 10)
            probe = Probe(node, dict.fromkeys(names[1:], Header))
            cloud, probe.sent[names[0]] = PointCloud2(data=array("B", bytes(size))), []
            await_discovery(lambda: probe.matched() and source.get_subscription_count() > 0)
            for index in range(round((seconds + WARM_UP) * 20)):
                probe.sent[names[0]].append(time())
                source.publish(cloud)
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
    publish = node.create_publisher(Header, target, 10).publish
    if source == "hop_0":
        node.create_subscription(PointCloud2, source, lambda cloud: publish(cloud.header), 10)
    else:
        node.create_subscription(Header, source, publish, 10)
    with suppress(ExternalShutdownException, KeyboardInterrupt):
        rclpy.spin(node)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="demo")
    scenario = parser.parse_args().scenario
    psutil.cpu_times_percent()  # the next call counts from here
    graph, figures, verdict = measure_graph(RunRequest(scenario))
    bare = measure_relay(figures["seconds"], 0)
    with_lidar = RunRequest(scenario, settings={"simulation.sensors": "lidar"})
    clouds, lidar_figures, lidar_verdict = measure_graph(with_lidar)
    bare_clouds = measure_relay(figures["seconds"], CLOUD_BYTES)
    print(f"{figures['processes']} processes for {figures['seconds']:.0f} s; verdict: {verdict}")
    print(f"stolen  {psutil.cpu_times_percent().steal:.1f} % of the CPU time, by the hypervisor")
    print(f"speed   {figures['speed']:.3f} of real time")
    print(f"load    {figures['cores']:.2f} cores (target: under {MOST_CORES:g})")
    print(f"memory  {figures['bytes'] / 1e9:.2f} GB resident (target: under {MOST_BYTES / 1e9:g})")
    print(
        f"with lidar, and its ray casting: {lidar_figures['cores']:.2f} cores,"
        f" {lidar_figures['bytes'] / 1e9:.2f} GB; verdict: {lidar_verdict}"
    )
    limits = f"{MOST_LATENCY * 1e3:g} for a list, {MOST_CLOUD_LATENCY * 1e3:g} for a cloud"
    print(f"latency over {HOPS} hops, ms (target: p99 at most {limits})")
    for name, values in (
        ("object list to command", graph),
        ("bare rclpy relay", bare),
        ("2 MB cloud to command", clouds),
        ("bare relay of 2 MB", bare_clouds),
    ):
        median, p99, worst = np.percentile(values, (50, 99, 100)) * 1e3
        print(
            f"  {name:24} median {median:5.1f}  p99 {p99:5.1f}  max {worst:5.1f}  n {len(values)}"
        )
    light = figures["cores"] < MOST_CORES and figures["bytes"] < MOST_BYTES
    prompt = figures["speed"] > 0.99 and np.percentile(graph, 99) <= MOST_LATENCY
    prompt = prompt and np.percentile(clouds, 99) <= MOST_CLOUD_LATENCY
    return 0 if light and prompt and verdict == lidar_verdict == "pass" else 1


if __name__ == "__main__":
    if sys.argv[1:2] == ["relay"]:
        relay(*sys.argv[2:4])
    else:
        sys.exit(main())
