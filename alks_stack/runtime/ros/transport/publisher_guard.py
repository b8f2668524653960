"""Keeps out the messages of publishers that are not the stack's own, and names them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from time import monotonic
from typing import Any

from rclpy.node import Node

from alks_stack.core import topics
from alks_stack.runtime.graph.table import NODES

_UNNAMED = "_NODE_NAME_UNKNOWN_"  # DDS tells of a publisher before ROS tells of its node
_SINGLE_PUBLISHER = (topics.ODOMETRY, topics.CHASSIS, topics.CABIN)
_POLL_PERIOD = 0.5  # s
_RESTART_SILENCE = 0.4  # s of silence after which a new publisher counts as a restart


@dataclass(slots=True)
class _TopicState:
    """One topic. Publishers are known by their DDS identifiers."""

    owner: str = ""  # the full name of the only node that may publish it
    exclusive: bool = False
    subscribed: bool = False
    nodes: dict[bytes, str] = field(default_factory=dict)  # of each publisher in the graph
    admitted: set[bytes] = field(default_factory=set)
    duplicates: set[bytes] = field(default_factory=set)  # which published beside the admitted one
    last_message_at: float = -inf
    last_conflict_at: float = -inf


class PublisherGuard:
    """Filters messages by sender. Each topic of the graph table belongs to one node and process.

    If a node publishes another's topic, as a bag player does, none of its new publishers is
    admitted on any topic. Where rclpy does not name a message's sender, a topic is accepted only
    while all its publishers would be admitted.
    """

    def __init__(self, node: Node, extra_owners: Mapping[str, str] | None = None) -> None:
        """`extra_owners` gives further topics with the nodes that own them."""
        self.conflict = ""  # one sentence, while there is another publisher
        self._node = node
        namespace, resolve = node.get_namespace().rstrip("/"), node.resolve_topic_name
        owners = {topic.name: spec.name for spec in NODES for topic in spec.outputs}
        self._topics = {
            resolve(topic.name): _TopicState(exclusive=True) for topic in _SINGLE_PUBLISHER
        }
        for name, owner in {**(extra_owners or {}), **owners}.items():
            self._topics[resolve(name)] = _TopicState(f"{namespace}/{owner}", exclusive=True)
        self._foreign_nodes: dict[str, str] = {}  # each with a topic that it should not publish
        self._unnamed_since = inf
        self._knows_senders = False
        self._next_poll = -inf

    def watch(self, name: str) -> str:
        """Starts to guard a subscribed topic, and returns its name for the other methods."""
        name = self._node.resolve_topic_name(name)
        self._topics.setdefault(name, _TopicState()).subscribed = True
        return name

    def is_exclusive(self, name: str) -> bool:
        return self._topics[name].exclusive

    def is_contested(self, name: str) -> bool:
        """Whether two publishers are active that could each be the legitimate one."""
        state = self._topics[name]
        if self._knows_senders:
            return bool(state.duplicates)
        return state.subscribed and state.exclusive and len(state.nodes) > 1

    def admits(self, name: str, info: Mapping[str, Any] | None) -> bool:
        """Whether to accept a message. `info` is what rclpy tells of it."""
        state, now = self._topics[name], monotonic()
        sender = bytes(((info or {}).get("publisher_gid") or {}).get("data", b""))
        if sender in state.admitted:
            state.last_message_at = now
            return True
        changed = self._node.count_publishers(name) != len(state.nodes)
        self.poll(force=changed or _UNNAMED in state.nodes.get(sender, ""))
        if sender in state.nodes:
            self._knows_senders = True
            return self._admit(state, sender, now)
        if self._knows_senders:
            return not state.exclusive
        allowed = all(self._may_publish(state, node) for node in state.nodes.values())
        if not allowed or (state.exclusive and len(state.nodes) != 1):
            state.last_conflict_at = now
        return (
            now - state.last_conflict_at > _RESTART_SILENCE
        )  # a duplicate's messages may be queued

    def poll(self, *, force: bool = False) -> None:
        """Reads the ROS graph, if it is time to."""
        now = monotonic()
        if now < self._next_poll and not force:
            return
        self._next_poll = now + _POLL_PERIOD
        self._foreign_nodes = {}
        for name, state in self._topics.items():
            self._read(name, state)
            for node in state.nodes.values():
                if state.owner and node != state.owner:
                    self._foreign_nodes.setdefault(node, name)
        unnamed = any(_UNNAMED in node for node in self._foreign_nodes)
        self._unnamed_since = min(self._unnamed_since, now) if unnamed else inf
        self._update_conflict(now)

    def _read(self, name: str, state: _TopicState) -> None:
        before, state.nodes = state.nodes, {}
        for publisher in self._node.get_publishers_info_by_topic(name):
            sender = bytes(publisher.endpoint_gid)
            node = f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}"
            # A node that ends loses its name before its publishers go.
            state.nodes[sender] = before.get(sender, node) if _UNNAMED in node else node
        state.admitted.intersection_update(state.nodes)
        state.duplicates.intersection_update(state.nodes if state.admitted else ())

    def _may_publish(self, state: _TopicState, node: str) -> bool:
        if state.owner:
            return node == state.owner
        return (
            _UNNAMED in node or node not in self._foreign_nodes
        )  # a latched message comes only once

    def _admit(self, state: _TopicState, sender: bytes, now: float) -> bool:
        if not self._may_publish(state, state.nodes[sender]):
            return False
        if not state.exclusive and _UNNAMED in state.nodes[sender]:
            return True
        if state.exclusive and state.admitted:
            if sender in state.duplicates or now - state.last_message_at < _RESTART_SILENCE:
                state.duplicates.add(sender)
                self._update_conflict(now)
                return False
            state.admitted.clear()  # DDS notices a killed process only after many seconds
        state.admitted.add(sender)
        state.last_message_at = now
        return True

    def _update_conflict(self, now: float) -> None:
        overdue = now - self._unnamed_since > 2 * _POLL_PERIOD
        found = [
            f"{'an unnamed node' if _UNNAMED in node else node} publishes {name}"
            for node, name in self._foreign_nodes.items()
            if overdue or _UNNAMED not in node
        ]
        found += [f"{name} has two publishers" for name in self._topics if self.is_contested(name)]
        self.conflict = found[0] if found else ""
