"""Nodes as they run on a vehicle or beside CARLA, fed by an outsider."""

from itertools import count
from time import monotonic, time

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock
from support.fed_drive import inputs, road_map

from alks_stack.core import topics
from alks_stack.core.types.system import Mode, SystemState
from alks_stack.core.types.vehicle import Chassis, MotionRequest, Source
from alks_stack.core.types.world import SensingFault
from alks_stack.runtime import conversions
from alks_stack.runtime.conversions.markers import MARKER_ARRAY, MARKERS_TOPIC
from alks_stack.runtime.ros.hosting.processes import Process, function_process
from alks_stack.runtime.ros.transport import qos
from alks_stack.runtime.ros.transport.ports import Publisher, message_class


def best_effort(node, topic):
    kind, encode = (
        message_class(conversions.ros_type(topic.type)),
        conversions.encoder(topic.type, conversions.RCLPY),
    )
    publisher = node.create_publisher(kind, topic.name, qos.profile(5, reliable=False))
    return publisher, encode


def call(bench, kind, name, request):
    client = bench.node.create_client(kind, name)
    executor = SingleThreadedExecutor(context=bench.node.context)
    assert client.wait_for_service(60)
    for _ in range(30):  # an answer is lost if the server has not yet discovered the client
        future = client.call_async(request)
        rclpy.spin_until_future_complete(bench.node, future, executor, timeout_sec=2)
        if future.done():
            return future.result()
    pytest.fail(f"{name} does not answer")


def test_perception_hears_best_effort_and_latched_inputs_and_survives_nonsense(bench):
    Publisher(bench.node, topics.MAP).publish(road_map())
    static = inputs(0.0)[0][1]
    Publisher(bench.node, topics.TRANSFORMS).publish(static)
    bench.start(function_process("perception", {"vehicle.width": 2}))
    bench.start(Process("markers", "alks_stack.runtime.ros.nodes.markers"))
    worlds = bench.collect(topics.WORLD)
    reports = bench.collect_messages(DiagnosticArray, "/diagnostics")
    drawn = bench.collect_messages(message_class(MARKER_ARRAY), MARKERS_TOPIC)
    senders = {topic: best_effort(bench.node, topic) for topic, _ in inputs(0.0)[1:]}
    started = time()

    def send(spoil=lambda _: None):
        now = time()
        for topic, value in inputs((now - started) % 10)[1:]:
            publisher, encode = senders[topic]
            message = encode(value._replace(stamp=now))
            if topic is topics.OBJECTS:
                message.header.frame_id = static.child
                spoil(message)
            publisher.publish(message)

    bench.until(lambda: worlds and worlds[-1].tracks and worlds[-1].lanes.x, send)
    bench.until(
        lambda: drawn and {"ego", "tracks", "lanes"} <= {m.ns for m in drawn[-1].markers}, send
    )

    bench.until(
        lambda: any("differ in length" in r.status[0].message for r in reports),
        lambda: send(lambda message: message.detections.x.append(1.0)),
    )
    worlds.clear()
    bench.until(lambda: worlds and SensingFault.NO_OBJECTS in worlds[-1].faults)

    names = {"names": ["vehicle.width"]}
    values = call(bench, GetParameters, "perception/get_parameters", GetParameters.Request(**names))
    assert values.values[0].double_value == 2.0
    request = DescribeParameters.Request(**names)
    described = call(bench, DescribeParameters, "perception/describe_parameters", request)
    assert "Width" in described.descriptors[0].description


class Driving:
    """Tells a gate, on /clock, that the ALKS drives at 50 km/h."""

    def __init__(self, bench, origin):
        bench.start(function_process("gate", {"use_sim_time": True, "data_origin": origin}))
        self.commands = bench.collect(topics.COMMAND)
        self._clock = bench.node.create_publisher(Clock, "/clock", 10)
        self._publishers = [
            Publisher(bench.node, topics.CHASSIS),
            Publisher(bench.another_node("supervisor"), topics.SYSTEM),
            Publisher(bench.another_node("planner"), topics.PLANNER_REQUEST),
        ]
        self._ticks = count(100)
        self._mode = Mode.OFF
        bench.until(lambda: self.commands and self.commands[-1].source is Source.PLANNER, self._try)

    def _try(self):
        """A gate that has begun to stop, as on a busy machine, drives again only after OFF."""
        off = not self.commands or self.commands[-1].source is Source.GATE
        self._mode = Mode.OFF if off else Mode.ACTIVE
        self.tick()

    def tick(self, *, data=True):
        now = next(self._ticks) / 20
        self._clock.publish(Clock(clock=conversions.RCLPY.time(now)))
        values = (Chassis(now, 13.9), SystemState(now, self._mode), MotionRequest(now, True))
        for publisher, value in zip(self._publishers, values if data else (), strict=False):
            publisher.publish(value)

    def gate_brakes(self):
        return any(c.source is Source.GATE and c.accel < -1 for c in self.commands)


def test_ticks_two_seconds_apart_are_no_fault_but_silence_on_the_clock_is(bench):
    driving = Driving(bench, "simulation")
    driving.commands.clear()
    resumed = monotonic() + 2
    bench.until(lambda: monotonic() > resumed)
    before = len(driving.commands)
    driving.tick()
    bench.until(lambda: len(driving.commands) > before)
    assert {command.source for command in driving.commands} == {Source.PLANNER}
    bench.until(driving.gate_brakes, lambda: driving.tick(data=False))


def test_on_a_vehicle_the_gate_brakes_when_everything_stops_even_the_clock(bench):
    driving = Driving(bench, "vehicle")
    driving.commands.clear()
    bench.until(driving.gate_brakes)
