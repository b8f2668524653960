"""Keeps out the messages of publishers that are not the stack's own, and says who they are."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from time import monotonic
from typing import Any

from rclpy.node import Node

from alks_stack.core import topics
from alks_stack.runtime.graph.table import NODES

_UNNAMED = "_NODE_NAME_UNKNOWN_"  # DDS tells of a publisher before ROS tells of its node
_ONE_SOURCE = (topics.ODOMETRY, topics.CHASSIS, topics.CABIN)
_LOOK_PERIOD = 0.5  # s
_SUCCESSION_TIME = 0.4  # s of silence after which a new publisher is a restart, and no rival


@dataclass(slots=True)
class _Stream:
    """One topic. Publishers are known by their DDS identifiers."""

    owner: str = ""  # the full name of the only node that may publish it
    exclusive: bool = False
    heard: bool = False
    nodes: dict[bytes, str] = field(default_factory=dict)  # of each publisher in the graph
    admitted: set[bytes] = field(default_factory=set)
    rivals: set[bytes] = field(default_factory=set)  # which spoke beside the admitted one
    spoke_at: float = -inf
    shared_at: float = -inf


class PublisherGuard:
    """A topic of the graph table belongs to its node, and to one process at a time.

    A node that publishes another's topic, as a bag player does, gets no new publisher heard on any
    topic. Where rclpy does not say who sent a message, a topic is heard only while all its
    publishers would be.
    """

    def __init__(self, node: Node, more: Mapping[str, str] | None = None) -> None:
        """`more` gives further topics with the nodes that own them."""
        self.conflict = ""  # one sentence, while there is another publisher
        self._node = node
        home, resolve = node.get_namespace().rstrip("/"), node.resolve_topic_name
        owners = {topic.name: spec.name for spec in NODES for topic in spec.outputs}
        self._streams = {resolve(topic.name): _Stream(exclusive=True) for topic in _ONE_SOURCE}
        for name, owner in {**(more or {}), **owners}.items():
            self._streams[resolve(name)] = _Stream(f"{home}/{owner}", exclusive=True)
        self._intruders: dict[str, str] = {}  # each with a topic that it should not publish
        self._unnamed_since = inf
        self._knows_senders = False
        self._next_look = -inf

    def watch(self, name: str) -> str:
        """Call it for each subscription. It gives the name for the other methods."""
        name = self._node.resolve_topic_name(name)
        self._streams.setdefault(name, _Stream()).heard = True
        return name

    def is_exclusive(self, name: str) -> bool:
        return self._streams[name].exclusive

    def is_contested(self, name: str) -> bool:
        """Whether two publishers that could both be the rightful one are at work."""
        stream = self._streams[name]
        if self._knows_senders:
            return bool(stream.rivals)
        return stream.heard and stream.exclusive and len(stream.nodes) > 1

    def admits(self, name: str, info: Mapping[str, Any] | None) -> bool:
        """`info` is what rclpy tells of a message."""
        stream, now = self._streams[name], monotonic()
        sender = bytes(((info or {}).get("publisher_gid") or {}).get("data", b""))
        if sender in stream.admitted:
            stream.spoke_at = now
            return True
        changed = self._node.count_publishers(name) != len(stream.nodes)
        self.look(at_once=changed or _UNNAMED in stream.nodes.get(sender, ""))
        if sender in stream.nodes:
            self._knows_senders = True
            return self._admit(stream, sender, now)
        if self._knows_senders:
            return not stream.exclusive
        fit = all(self._may_publish(stream, node) for node in stream.nodes.values())
        if not fit or (stream.exclusive and len(stream.nodes) != 1):
            stream.shared_at = now
        return now - stream.shared_at > _SUCCESSION_TIME  # a rival's last words may still be queued

    def look(self, *, at_once: bool = False) -> None:
        """Reads the ROS graph, if it is time to."""
        now = monotonic()
        if now < self._next_look and not at_once:
            return
        self._next_look = now + _LOOK_PERIOD
        self._intruders = {}
        for name, stream in self._streams.items():
            self._read(name, stream)
            for node in stream.nodes.values():
                if stream.owner and node != stream.owner:
                    self._intruders.setdefault(node, name)
        unnamed = any(_UNNAMED in node for node in self._intruders)
        self._unnamed_since = min(self._unnamed_since, now) if unnamed else inf
        self._sum_up(now)

    def _read(self, name: str, stream: _Stream) -> None:
        before, stream.nodes = stream.nodes, {}
        for publisher in self._node.get_publishers_info_by_topic(name):
            sender = bytes(publisher.endpoint_gid)
            node = f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}"
            # A node that ends loses its name before its publishers go.
            stream.nodes[sender] = before.get(sender, node) if _UNNAMED in node else node
        stream.admitted.intersection_update(stream.nodes)
        stream.rivals.intersection_update(stream.nodes if stream.admitted else ())

    def _may_publish(self, stream: _Stream, node: str) -> bool:
        if stream.owner:
            return node == stream.owner
        return _UNNAMED in node or node not in self._intruders  # a latched message comes but once

    def _admit(self, stream: _Stream, sender: bytes, now: float) -> bool:
        if not self._may_publish(stream, stream.nodes[sender]):
            return False
        if not stream.exclusive and _UNNAMED in stream.nodes[sender]:
            return True
        if stream.exclusive and stream.admitted:
            if sender in stream.rivals or now - stream.spoke_at < _SUCCESSION_TIME:
                stream.rivals.add(sender)
                self._sum_up(now)
                return False
            stream.admitted.clear()  # DDS misses a killed process only after many seconds
        stream.admitted.add(sender)
        stream.spoke_at = now
        return True

    def _sum_up(self, now: float) -> None:
        overdue = now - self._unnamed_since > 2 * _LOOK_PERIOD
        found = [
            f"{'an unnamed node' if _UNNAMED in node else node} publishes {name}"
            for node, name in self._intruders.items()
            if overdue or _UNNAMED not in node
        ]
        found += [f"{name} has two publishers" for name in self._streams if self.is_contested(name)]
        self.conflict = found[0] if found else ""
