from alks_stack.core import topics
from alks_stack.core.config import Config, load_config
from alks_stack.core.function import Setup, fresh
from alks_stack.core.types.objects import DetectionList
from alks_stack.core.types.road import RoadMap
from alks_stack.core.types.vehicle import Chassis
from alks_stack.runtime.graph.runner import Runner
from alks_stack.runtime.graph.table import NODES, NodeSpec, nodes_for


class Recorder:
    def __init__(self):
        self.calls = []

    def step(self, _now, **inputs):
        self.calls.append(inputs)
        return (None,)

    def clock_restarted(self, now):
        self.calls.append(now)


class RecorderSpec(NodeSpec):
    def build(self, _setup):
        return Recorder()


def runner():
    inputs = {"objects": topics.OBJECTS, "chassis": topics.CHASSIS, "road_map": topics.MAP}
    return Runner(RecorderSpec("", "", inputs, (topics.WORLD,), (topics.OBJECTS,)), Setup(Config()))


def frame(stamp):
    return DetectionList(stamp, "base_link", "test", ())


def test_it_steps_on_its_trigger_and_otherwise_once_a_period():
    node = runner()
    node.step(1.0)
    node.receive(topics.CHASSIS, Chassis(1.0, 5.0))
    assert not node.is_due(1.05)
    assert node.is_due(1.06)
    node.receive(topics.OBJECTS, frame(1.0))
    assert node.is_due(1.01)


def test_queued_inputs_arrive_once_and_others_stay():
    node = runner()
    for stamp in (1.0, 1.05):
        node.receive(topics.OBJECTS, frame(stamp))
        node.receive(topics.CHASSIS, Chassis(stamp, 5.0))
    assert node.step(1.05) == node.step(1.1) == []
    first, second = node.function.calls
    assert (first["objects"], second["objects"]) == ((frame(1.0), frame(1.05)), ())
    assert second["chassis"].stamp == 1.05


def test_a_clock_that_jumps_back_drops_all_but_the_map():
    node = runner()
    node.receive(topics.MAP, RoadMap(30.0, "map"))
    node.receive(topics.CHASSIS, Chassis(30.0, 5.0))
    node.step(30.0)
    assert node.is_due(0.0)
    node.step(0.0)
    restart, inputs = node.function.calls[1:]
    assert (restart, inputs["chassis"], inputs["road_map"].opendrive) == (0.0, None, "map")


def test_old_and_future_messages_are_not_fresh():
    assert [bool(fresh(Chassis(t, 0.0), 10.0)) for t in (9.7, 9.8, 10.0, 11.0)] == [0, 1, 1, 0]


def test_each_topic_has_one_publisher_and_only_the_gate_commands():
    publishers = [(topic, node.name) for node in NODES for topic in node.outputs]
    assert len(dict(publishers)) == len(publishers)
    assert dict(publishers)[topics.COMMAND] == "gate"
    assert not any(topics.TRUTH in node.inputs.values() for node in NODES)


def test_a_switch_leaves_its_nodes_out():
    names = {node.name for node in nodes_for(load_config(values={"alks_enabled": False}))}
    assert "gate" in names
    assert not names & {"planner", "mrm"}
