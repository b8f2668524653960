import pytest

from alks_stack.core.types.world import SensingFault
from alks_stack.runtime.ros.doctor.findings import findings
from alks_stack.runtime.ros.doctor.observed import Endpoint, Observed, SeenNode, SeenTopic

CLOUD, COMMAND = "sensor_msgs/msg/PointCloud2", "alks_stack/msg/VehicleCommand"


@pytest.fixture
def seen():
    """A healthy graph, watched for 3 s."""
    lidar = SeenTopic(
        [Endpoint("/ouster", CLOUD, reliable=False)],
        [Endpoint("/perception", CLOUD, reliable=False)],
        times=[0.1] * 30,
        ages=[0.05] * 30,
    )
    radar = SeenTopic([], [Endpoint("/perception", CLOUD)])
    command = SeenTopic([Endpoint("/gate", COMMAND)], [Endpoint("/car", COMMAND)], times=[0] * 150)
    nodes = dict.fromkeys(("/perception", "/gate"), SeenNode(False, ("perception", "gate")))
    topics = {"/points": lidar, "/alks/input/radar": radar, "/alks/command": command}
    return Observed("0", "", nodes, topics, duration=3.0)


def said(seen):
    return "\n".join(": ".join(finding) for finding in findings(seen))


def test_a_healthy_graph_has_no_findings(seen):
    assert findings(seen) == []


def test_a_publisher_that_sends_nothing(seen):
    seen.topics["/points"].times.clear()
    assert said(seen).startswith("silent topic: /ouster offers /points but sends nothing")


def test_a_configured_source_with_no_publisher(seen):
    seen.topics["/points"].publishers.clear()
    assert "Nobody publishes /points" in said(seen)
    assert "No object sensor publishes" in said(seen)


def test_a_subscriber_that_asks_for_more_than_is_offered(seen):
    seen.topics["/alks/command"].subscribers = [Endpoint("/car", COMMAND, latched=True)]
    seen.topics["/points"].subscribers = [Endpoint("/perception", CLOUD)]
    assert "QoS mismatch: On /alks/command, /gate is volatile, but /car" in said(seen)
    assert "QoS mismatch: On /points, /ouster publishes best effort" in said(seen)


def test_one_matching_subscription_of_a_node_is_enough(seen):
    seen.topics["/points"].subscribers.append(Endpoint("/perception", CLOUD, latched=True))
    assert findings(seen) == []


def test_another_type_on_the_topic(seen):
    seen.topics["/points"].publishers = [Endpoint("/ouster", "sensor_msgs/msg/LaserScan")]
    assert said(seen).startswith("type mismatch: On /points, /ouster sends sensor_msgs/msg/Laser")


def test_too_low_a_rate(seen):
    del seen.topics["/points"].times[15:]
    assert said(seen).startswith("low rate: /points comes at 5.0 Hz; the stack needs 10 Hz")


def test_a_sensor_on_its_own_clock(seen):
    seen.topics["/points"].ages = [1.7e9 - 3484] * 30
    assert said(seen).startswith("mixed clocks: Stamps on /points are 1,699,996,516.0 s behind")


def test_nodes_on_different_clocks(seen):
    seen.nodes["/gate"] = SeenNode(True)
    assert said(seen).startswith("mixed clocks: Only /gate follow /clock")


def test_a_silent_clock_is_the_one_finding(seen):
    seen.nodes, seen.duration = dict.fromkeys(seen.nodes, SeenNode(True)), 0.0
    seen.topics["/points"].times.clear()
    assert [finding.problem for finding in findings(seen)] == [
        "use_sim_time is set, but /clock is silent."
    ]


def test_a_command_that_only_the_stack_itself_hears(seen):
    seen.topics["/alks/command"].subscribers = [Endpoint("/supervisor", COMMAND)]
    assert said(seen).startswith("unheard command: Nothing that could actuate hears /alks/command")


def test_a_missing_transform_package_and_node(seen):
    seen.faults, seen.fault_detail = SensingFault.NO_TRANSFORM, "no transform to os_lidar"
    seen.missing_packages = {"radar_msgs"}
    del seen.nodes["/gate"]
    kinds = {finding.kind for finding in findings(seen)}
    assert kinds == {"missing transform", "missing package", "missing node"}


def test_what_every_node_says_is_said_once(seen):
    seen.nodes = {name: node._replace(problem="no time") for name, node in seen.nodes.items()}
    assert [finding.problem for finding in findings(seen)] == ["2 nodes say: no time"]


def test_a_stack_in_another_namespace_is_pointed_to():
    assert "Use --namespace /car_1" in said(Observed("0", "", elsewhere={"/car_1"}))
