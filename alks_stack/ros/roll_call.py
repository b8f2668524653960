"""Tells when the processes of a simulated run have all discovered each other.

DDS announces a process's publishers and subscriptions in order. Each process makes those of the
roll call last, so whoever hears another's call is matched with it on every topic. Counting
matches instead would be fooled by RViz, and by a killed node that DDS has not yet missed.
"""

import os

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node

from alks_stack.core.topics import Delivery, Topic
from alks_stack.ros.ports import Inlet, Outlet
from alks_stack.wire.turns import RollCall, Turn, TurnDone

CONDUCTOR = "simulator"

ROLL_CALL = Topic("alks/lockstep/roll_call", RollCall, Delivery.QUEUED)
TURN_DONE = Topic("alks/lockstep/done", TurnDone, Delivery.QUEUED)


def turn_topic(node: str) -> Topic[Turn]:
    return Topic(f"alks/lockstep/turn/{node}", Turn, Delivery.QUEUED)


class Roll:
    """One process's part. The conductor calls, and every other member answers each call."""

    def __init__(self, node: Node, name: str, group: CallbackGroup) -> None:
        self.calls: dict[str, RollCall] = {}  # the latest of each member
        self._name = name
        self._outlet = Outlet(node, ROLL_CALL)
        self.inlet = Inlet(node, ROLL_CALL, self._hear, lossless=True, group=group)

    def call(self) -> None:
        heard = tuple(call.member for call in self.calls.values())
        self._outlet.publish(RollCall(self._name, os.getpid(), heard))

    def _hear(self, call: RollCall) -> None:
        self.calls[call.node] = call
        if call.node == CONDUCTOR != self._name:
            self.call()

    def missing(self, names: list[str]) -> list[str]:
        """Those that are not heard, or else those that do not yet hear all the others."""
        names = [*names, CONDUCTOR]
        if silent := [name for name in names if name not in self.calls]:
            return silent
        everyone = {self.calls[name].member for name in names}
        return [name for name in names if not everyone.issubset(self.calls[name].heard)]
