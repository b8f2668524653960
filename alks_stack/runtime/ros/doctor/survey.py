"""Listens to a live graph for a while. It publishes nothing."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import closing
from functools import partial
from time import monotonic, time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from rclpy.subscription import Subscription
from rclpy.topic_endpoint_info import TopicEndpointInfo
from rosgraph_msgs.msg import Clock

from alks_stack.core import topics
from alks_stack.core.errors import InputError
from alks_stack.core.types.world import WRONG_INPUT, SensingFault
from alks_stack.runtime import conversions
from alks_stack.runtime.conversions.values import Message
from alks_stack.runtime.ros.doctor.observed import Endpoint, Observed, SeenNode, SeenTopic
from alks_stack.runtime.ros.nodes.base import HARDWARE_ID
from alks_stack.runtime.ros.transport import qos
from alks_stack.runtime.ros.transport.dds_profile import live_environment
from alks_stack.runtime.ros.transport.domain import using_environment
from alks_stack.runtime.ros.transport.ports import isolated_node, message_class
from alks_stack.runtime.ros.transport.wait_set import WaitSetExecutor

_DISCOVERY = 4.0  # s; time to be discovered, and for each node to report at least twice
_MATCHING = 1.0  # s for new subscriptions to be matched, before anything is counted
_PLUMBING = ("/clock", "/diagnostics", "/parameter_events", "/rosout")
_ALWAYS_NEEDED = ("alks_stack/msg/WorldModel", "tf2_msgs/msg/TFMessage")


def survey(namespace: str, seconds: float) -> Observed:
    """`namespace` is empty or begins with a slash."""
    with (
        using_environment(live_environment()),  # so that it receives what the stack does
        isolated_node(f"alks_doctor_{os.getpid()}") as node,
        closing(WaitSetExecutor(node)) as executor,
    ):
        return _Survey(node, executor, namespace).take(seconds)


class _Survey:
    def __init__(self, node: Node, executor: WaitSetExecutor, namespace: str) -> None:
        self._node, self._executor = node, executor
        self._seen = Observed(os.environ.get("ROS_DOMAIN_ID") or "0", namespace)
        self._subscriptions: list[Subscription[Any]] = []
        self._clock = 0.0
        self._sim_time = False

    def take(self, seconds: float) -> Observed:
        seen = self._seen
        self._subscribe(DiagnosticArray, "/diagnostics", self._hear_report)
        self._subscribe(Clock, "/clock", self._hear_clock)
        self._listen(_DISCOVERY)
        self._sim_time = 2 * sum(node.sim_time for node in seen.nodes.values()) > len(seen.nodes)
        for ros_type in _ALWAYS_NEEDED:
            self._importable(ros_type)
        for name, _ in self._node.get_topic_names_and_types():
            self._look_at(name)
        if seen.topics:
            self._listen(_MATCHING)
            for topic in seen.topics.values():
                topic.times.clear()
            started = self._now()
            self._listen(seconds)
            seen.duration = self._now() - started
        return seen

    def _now(self) -> float:
        return self._clock if self._sim_time else time()

    def _listen(self, seconds: float) -> None:
        deadline = monotonic() + seconds
        while (left := deadline - monotonic()) > 0:
            self._executor.serve(self._subscriptions, min(left, 0.2))

    def _subscribe(
        self, kind: Message, name: str, callback: Callable[[Message], None], reliable: bool = False
    ) -> None:
        profile = qos.profile(qos.BACKLOG, reliable=reliable)
        self._subscriptions.append(
            self._node.create_subscription(
                kind, name, callback, profile, callback_group=self._executor.group
            )
        )

    def _importable(self, ros_type: str) -> Message:
        try:
            return message_class(ros_type)
        except InputError:
            self._seen.missing_packages.add(ros_type.partition("/")[0])
            return None

    def _endpoints(self, infos: list[TopicEndpointInfo]) -> list[Endpoint]:
        return [
            Endpoint(
                f"{info.node_namespace.rstrip('/')}/{info.node_name}",
                info.topic_type,
                info.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT,
                info.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
            )
            for info in infos
            if not info.node_name.startswith("alks_doctor")
        ]

    def _look_at(self, name: str) -> None:
        topic = SeenTopic(
            self._endpoints(self._node.get_publishers_info_by_topic(name)),
            self._endpoints(self._node.get_subscriptions_info_by_topic(name)),
        )
        ours = [e for e in (*topic.subscribers, *topic.publishers) if e.node in self._seen.nodes]
        if not ours or name in _PLUMBING or "/alks/lockstep/" in name:
            return
        self._seen.topics[name] = topic
        kind = self._importable(ours[0].ros_type)
        # Markers and the path are drawn only while someone listens, so the doctor does not.
        drawn = ours[0].ros_type.startswith(
            ("visualization_msgs/", conversions.ros_type(topics.PATH.type))
        )
        topic.listened = kind is not None and not drawn
        if topic.listened:
            reliable = all(publisher.reliable for publisher in topic.publishers)
            self._subscribe(kind, name, partial(self._hear, name), reliable)

    def _hear(self, name: str, message: Message) -> None:
        seen, now = self._seen, self._now()
        seen.topics[name].times.append(now)
        if hasattr(message, "header"):
            seen.topics[name].ages.append(now - conversions.seconds(message.header.stamp))
        if name == seen.full_name(topics.WORLD.name):
            faults = SensingFault(message.faults)
            # A wrong input may show only at times, as in a bend.
            if faults & WRONG_INPUT or not seen.faults & WRONG_INPUT:
                seen.faults, seen.fault_detail = faults, message.fault_detail

    def _hear_clock(self, message: Message) -> None:
        self._clock, self._seen.has_clock = conversions.seconds(message.clock), True

    def _hear_report(self, report: Message) -> None:
        for status in report.status:
            values = {pair.key: pair.value for pair in status.values}
            if status.hardware_id != HARDWARE_ID or "node" not in values:
                continue
            namespace = values["node"].rpartition("/")[0]
            if namespace != self._seen.namespace:
                self._seen.elsewhere.add(namespace or "/")
                continue
            self._seen.restamped.update(
                map(self._seen.full_name, values.get("restamped", "").split())
            )
            self._seen.nodes[values["node"]] = SeenNode(
                values.get("use_sim_time") == "True",
                tuple(values.get("graph", "").split()),
                status.message if status.level != DiagnosticStatus.OK else "",
            )
