"""The emulated CARLA bridge beside a stack that it did not start and knows nothing of."""

from functools import partial
from math import inf
from time import monotonic

from rosgraph_msgs.msg import Clock

from alks_stack.core import topics
from alks_stack.core.topics import Published
from alks_stack.runtime import conversions
from alks_stack.runtime.ros.transport import qos
from alks_stack.runtime.ros.transport.ports import Subscriber, message_class
from alks_stack.simulation.emulators.carla_bridge import CarlaBridge

WATCHED = (
    topics.SYSTEM,
    topics.DRIVER,
    topics.ODD,
    topics.STORE,
    topics.MRM_STATUS,
    topics.AEBS_STATUS,
)


class Bridge:
    """A host for the simulator. As in synchronous mode, only a control ends a tick."""

    def __init__(self, bench, setup):
        self.log, self.controls = [], []
        self._bench, self._latest, self._now = bench, {}, 0.0
        self._emulator = CarlaBridge(setup.config, conversions.RCLPY)
        node = bench.node
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._publishers = {
            port: node.create_publisher(
                message_class(port.ros_type), port.name, qos.profile(10, latched=port.latched)
            )
            for port in CarlaBridge.publications
        }
        (control,) = CarlaBridge.subscriptions
        node.create_subscription(message_class(control.ros_type), control.name, self._hear, 10)
        for topic in (*WATCHED, topics.COMMAND):
            Subscriber(node, topic, partial(self._note, topic), lossless=True)

    def _note(self, topic, value):
        self._latest[topic] = value
        self.log.append(Published(self._now, topic, value))

    def _hear(self, control):
        self.controls.append(conversions.seconds(control.header.stamp))
        self._emulator.on_command("", control, self._now)

    def publish(self, now, topic, value):
        self._now = now
        self._emulator.buffer(topic, value)
        self._note(topic, value)

    def tick(self, now):
        if self._emulator.ticks_at(now):
            self._clock.publish(Clock(clock=conversions.RCLPY.time(now)))
            for port, message in self._emulator.flush(now):
                self._publishers[port].publish(message)
            # What is sent before DDS has matched its reader is lost. So at first, as the real
            # bridge always does, it goes on without an answer.
            deadline = inf if any(self.controls) else monotonic() + 2.0
            self._bench.until(lambda: now in (0, *self.controls[-1:]) or monotonic() > deadline)
            if any(self.controls):
                self._bench.until(lambda: self._keeping_up(now))

    def _keeping_up(self, now):
        """Otherwise a busy machine lets the clock outrun a node, which rightly brings a demand."""
        statuses = (self._latest[topic] for topic in WATCHED if topic in self._latest)
        return all(now - status.stamp < 0.11 for status in statuses)

    def latest(self, topic):
        latest = self._latest.get(topic)
        return (
            self._emulator.applied_command(self._now, latest) if topic is topics.COMMAND else latest
        )

    def close(self):
        pass
