"""Tells when the processes of a simulated run have all discovered each other.

A message that is published before its reader is matched is lost, and lockstep would wait for it for
ever. So every process must receive a roll call from every other, and each publisher must have
matched all the readers that those calls name.
Neither test is enough alone. DDS may match a process's topics out of order, and a reader count
includes RViz or a killed node whose lease has not yet expired.
"""

import os
from collections import Counter

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node

from alks_stack.core.topics import Delivery, Topic
from alks_stack.runtime.conversions.lockstep_messages import RollCall, Turn, TurnDone
from alks_stack.runtime.ros.transport.ports import Publisher, Subscriber

COORDINATOR = "simulator"

ROLL_CALL = Topic("alks/lockstep/roll_call", RollCall, Delivery.QUEUED)
TURN_DONE = Topic("alks/lockstep/done", TurnDone, Delivery.QUEUED)


def turn_topic(node: str) -> Topic[Turn]:
    return Topic(f"alks/lockstep/turn/{node}", Turn, Delivery.QUEUED)


class DiscoveryBarrier:
    """One process's part in discovery. Each member answers every call of the coordinator."""

    def __init__(self, node: Node, name: str, group: CallbackGroup) -> None:
        self.calls: dict[str, RollCall] = {}  # the latest of each member
        self._node, self._name = node, name
        self._publisher = Publisher(node, ROLL_CALL)
        self.subscriber = Subscriber(node, ROLL_CALL, self._on_call, lossless=True, group=group)

    def call(self) -> None:
        calls = list(self.calls.values())
        if self._name != COORDINATOR:  # only the coordinator knows who still answers
            calls = [call for call in calls if call.member in self.calls[COORDINATOR].heard]
        readers = Counter(topic for call in calls for topic in call.listens)
        matched = all(
            publisher.get_subscription_count() >= readers[publisher.topic_name]
            for publisher in self._node.publishers
        )
        heard = tuple(call.member for call in calls)
        listens = tuple(sorted({each.topic_name for each in self._node.subscriptions}))
        self._publisher.publish(RollCall(self._name, os.getpid(), heard, listens, matched))

    def _on_call(self, call: RollCall) -> None:
        self.calls[call.node] = call
        if call.node == COORDINATOR != self._name:
            self.call()

    def missing(self, names: list[str]) -> list[str]:
        """The nodes that have not answered, or else those not yet matched with all others."""
        names = [*names, COORDINATOR]
        if silent := [name for name in names if name not in self.calls]:
            return silent
        everyone = {self.calls[name].member for name in names}
        ready = [
            name
            for name in names
            if self.calls[name].matched and everyone.issubset(self.calls[name].heard)
        ]
        return [name for name in names if name not in ready]
