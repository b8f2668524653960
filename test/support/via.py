"""A run through an outside interface in one process, with `rosbags` messages and no ROS."""

from alks_stack.assess.run import RunRequest, run
from alks_stack.assess.via import through
from alks_stack.core import topics
from alks_stack.graph.lockstep import LockstepHost
from alks_stack.interface import adapter_for, sources
from alks_stack.sim.via import OUTSIDES
from alks_stack.wire import decode_all
from alks_stack.wire.bags import ROSBAGS
from alks_stack.wire.outside import ROLE_TOPICS, Translator
from alks_stack.wire.port import Port


class InProcess:
    def __init__(self, setup, actuate=True):
        config = setup.config
        self.graph = LockstepHost(setup)
        self.log, self.close = self.graph.log, self.graph.close
        self.kill, self.freeze, self.restart = (
            self.graph.kill,
            self.graph.freeze,
            self.graph.restart,
        )
        self.outside = OUTSIDES[config.interface.kind](config, ROSBAGS)
        self.adapter = adapter_for(config, ROSBAGS, actuate=actuate)
        self.perceived = sources.perceived(config.interface)
        self.said = []  # (time, port, message) of the adapter
        self._now = 0.0

    def publish(self, now, topic, value):
        self._now = now
        if not self.outside.take_in(topic, value):
            self.graph.publish(now, topic, value)

    def tick(self, now):
        if not self.outside.ticks_at(now):
            return
        self._now = now
        for port, message in self.outside.speak(now):
            self._carry(now, port, message)
        self._step(now)
        self.graph.tick(now)
        if system := self.graph.latest(topics.SYSTEM):
            self.adapter.hear_system(system)
        if command := self.graph.latest(topics.COMMAND):
            self.adapter.hear_command(command)
        self._step(now)

    def latest(self, topic):
        latest = self.graph.latest(topic)
        return self.outside.carried_out(self._now, latest) if topic is topics.COMMAND else latest

    def _step(self, now):
        for key, value in self.adapter.step(now, now):
            if isinstance(key, Port):
                self.said.append((now, key, value))
                self._carry(now, key, value)
            else:
                self.graph.publish(now, key, value)

    def _carry(self, now, port, message):
        if port in self.adapter.listeners:
            self.adapter.listeners[port](message, now)
        elif port in self.outside.takes:
            self.outside.hear(port.name, message, now)
        elif source := self.perceived.get(port):
            for value in Translator().translate(source, port.ros_type, message, now):
                self.graph.publish(now, ROLE_TOPICS[source.role], value)
        elif port.name.startswith("/tf"):
            for value in decode_all(topics.TRANSFORMS.type, message, port.name):
                self.graph.publish(now, topics.TRANSFORMS, value)


def run_via(name, scenario, *, actuate=True, **request):
    """The result, and all that the adapter sent out."""
    hosts = []

    def host(setup):
        hosts.append(InProcess(setup, actuate))
        return hosts[0]

    return run(through(name, RunRequest(scenario, **request)), host), hosts[0].said
