"""Serves a node's subscriptions for a fraction of what rclpy's executor costs.

The executor builds a wait set, a coroutine and a task for every message. Here one wait set is kept,
and only for the subscriptions that should wake the node; the rest are read when their data is
needed. An ordinary executor, asleep in a thread, still answers the parameter services. The calls
into rclpy's C layer are the executor's own, and are the same from Humble to Kilted. That
layer is private, and no public call takes a message outside an executor;
`benchmarks/executor_cost.py` measures the CPU time that pays for using it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from threading import Thread
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.subscription import Subscription

from alks_stack.runtime.ros.transport.qos import BACKLOG

_SPIN_TIMEOUT = 0.5  # s


class _ManualCallbackGroup(MutuallyExclusiveCallbackGroup):
    """Also hides the subscriptions' QoS events, which in Fast DDS wake on any unread message."""

    def can_execute(self, _entity: object) -> bool:
        return False


class SenderFilter:
    """A callback for those messages whose sender is admitted. Executors do not tell the sender."""

    def __init__(self, admits: Callable[[Any], bool], callback: Callable[[Any], None]) -> None:
        self._admits, self._callback = admits, callback

    def __call__(self, message: object, info: object = None) -> None:
        if self._admits(info):
            self._callback(message)


def drain(subscriptions: Iterable[Subscription[Any]]) -> None:
    """Calls back for the messages that wait. A flood on one topic cannot hold up the rest."""
    for subscription in subscriptions:
        take, message_type = subscription.handle.take_message, subscription.msg_type
        callback = subscription.callback
        for _ in range(min(subscription.qos_profile.depth, BACKLOG)):
            taken = take(message_type, subscription.raw)
            if taken is None:
                break
            if isinstance(callback, SenderFilter):
                callback(*taken)
            else:
                callback(taken[0])  # type: ignore[call-arg]


class WaitSetExecutor:
    """Takes over the subscriptions that a node has so far, and those made in its `group`."""

    def __init__(self, node: Node) -> None:
        self.group = _ManualCallbackGroup()
        self.adopted = list(node.subscriptions)  # rclpy's own for /clock, under use_sim_time
        for subscription in self.adopted:
            subscription.callback_group = self.group
            for handler in subscription.event_handlers:
                handler.callback_group = self.group
        self._context: Any = node.context.handle
        self._wait_sets: dict[int, Any] = {}
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._thread = Thread(target=self._spin, daemon=True)
        self._closing = False

    def start(self) -> None:
        """Starts the executor's thread.

        Call once the node is complete: the executor wakes for each entity that is added.
        """
        self._thread.start()

    def serve(self, subscriptions: Sequence[Subscription[Any]], timeout: float) -> None:
        """Waits until one of these has a message, and calls back for all that do."""
        count = len(subscriptions)
        if count not in self._wait_sets:
            self._wait_sets[count] = rclpy_implementation.WaitSet(
                count, 0, 0, 0, 0, 0, self._context
            )
        wait_set = self._wait_sets[count]
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        wait_set.wait(max(round(timeout * 1e9), 0))
        drain([s for i, s in enumerate(subscriptions) if wait_set.is_ready("subscription", i)])

    def close(self) -> None:
        """Stops the thread, and then the executor.

        The thread ends first: `shutdown` destroys the guard that would have to wake it.
        """
        self._closing = True
        if self._thread.is_alive():
            self._thread.join()
        self._executor.shutdown()
        self._wait_sets.clear()

    def _spin(self) -> None:
        while not self._closing:
            self._executor.spin_once(_SPIN_TIMEOUT)
