"""Tells when the processes of a simulated run have all discovered each other.

A message that is published before its reader is matched is lost, and lockstep would wait for it for
ever. So every process must hear every other, and each publisher must count the readers that the
calls name. Neither is enough alone: DDS may match a process's topics out of order, and a count is
fooled by RViz or by a killed node that DDS has not yet missed.
"""

import os
from collections import Counter

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node

from alks_stack.core.topics import Delivery, Topic
from alks_stack.runtime.conversions.lockstep_messages import RollCall, Turn, TurnDone
from alks_stack.runtime.ros.transport.ports import Publisher, Subscriber

CONDUCTOR = "simulator"

ROLL_CALL = Topic("alks/lockstep/roll_call", RollCall, Delivery.QUEUED)
TURN_DONE = Topic("alks/lockstep/done", TurnDone, Delivery.QUEUED)


def turn_topic(node: str) -> Topic[Turn]:
    return Topic(f"alks/lockstep/turn/{node}", Turn, Delivery.QUEUED)


class DiscoveryBarrier:
    """One process's part. The conductor calls, and every other member answers each call."""

    def __init__(self, node: Node, name: str, group: CallbackGroup) -> None:
        self.calls: dict[str, RollCall] = {}  # the latest of each member
        self._node, self._name = node, name
        self._outlet = Publisher(node, ROLL_CALL)
        self.inlet = Subscriber(node, ROLL_CALL, self._hear, lossless=True, group=group)

    def call(self) -> None:
        calls = list(self.calls.values())
        if self._name != CONDUCTOR:  # only the conductor knows who still answers
            calls = [call for call in calls if call.member in self.calls[CONDUCTOR].heard]
        readers = Counter(topic for call in calls for topic in call.listens)
        matched = all(
            publisher.get_subscription_count() >= readers[publisher.topic_name]
            for publisher in self._node.publishers
        )
        heard = tuple(call.member for call in calls)
        listens = tuple(sorted({each.topic_name for each in self._node.subscriptions}))
        self._outlet.publish(RollCall(self._name, os.getpid(), heard, listens, matched))

    def _hear(self, call: RollCall) -> None:
        self.calls[call.node] = call
        if call.node == CONDUCTOR != self._name:
            self.call()

    def missing(self, names: list[str]) -> list[str]:
        """Those that are not heard, or else those that are not yet matched with all the others."""
        names = [*names, CONDUCTOR]
        if silent := [name for name in names if name not in self.calls]:
            return silent
        everyone = {self.calls[name].member for name in names}
        ready = [
            name
            for name in names
            if self.calls[name].matched and everyone.issubset(self.calls[name].heard)
        ]
        return [name for name in names if name not in ready]
