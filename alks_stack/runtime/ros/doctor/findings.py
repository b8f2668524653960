"""From what the doctor saw to what is wrong, each with its remedy."""

from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from alks_stack.core import topics
from alks_stack.core.types.world import WRONG_INPUT, SensingFault
from alks_stack.runtime.ros.doctor.observed import Endpoint, Observed, SeenTopic
from alks_stack.runtime.ros.transport.passive_subscribers import is_passive_subscriber

_CLOCK_TOLERANCE = 1.0  # s between a stamp and the clock; far more than any sensor's latency
_RATE_TOLERANCE = 0.8
_LEAST_RATE = 10.0  # Hz
_COMMAND_RATE = 50.0  # Hz, on the wall clock; under /clock the gate cannot outpace the ticks

_OBJECT_SENSORS = (topics.OBJECTS, topics.LIDAR, topics.RADAR)
_REQUIRED = (topics.ODOMETRY, topics.CHASSIS, topics.CABIN)
_OWN_TOPICS = tuple(topic.name for topic in topics.ALL)
_OBJECT_TYPES = ("PointCloud2", "ObjectArray", "Detection3DArray", "RadarScan", "RadarTracks")
_STEADY_TYPES = (
    *_OBJECT_TYPES,
    *("AckermannDriveStamped", "Cabin", "CarlaEgoVehicleStatus", "Chassis", "DetectionList"),
    *("Odometry", "SteeringReport", "TwistStamped", "VelocityReport"),
)
_OCCASIONAL_TYPES = (
    *("Bool", "CarlaCollisionEvent", "CarlaEgoVehicleControl", "Injection", "Joy"),
    *("RoadConditions", "RoadMap", "TFMessage"),
)
_COMMAND_TYPES = ("AckermannDrive", "AckermannDriveStamped", "CarlaEgoVehicleControl", "Control")


class Finding(NamedTuple):
    """One thing that is wrong."""

    kind: str
    problem: str
    remedy: str


def findings(seen: Observed) -> list[Finding]:
    checks = (_packages, _nodes, _matching, _inputs, _data, _clocks, _commands, _reports)
    return [finding for check in checks[: None if seen.nodes else 2] for finding in check(seen)]


def _short_type(topic: SeenTopic) -> str:
    return (topic.subscribers + topic.publishers)[0].ros_type.rpartition("/")[2]


def _heard_by_us(seen: Observed) -> Iterator[tuple[str, SeenTopic]]:
    for name, topic in sorted(seen.topics.items()):
        if any(subscriber.node in seen.nodes for subscriber in topic.subscribers):
            yield name, topic


def _packages(seen: Observed) -> Iterator[Finding]:
    for package in sorted(seen.missing_packages):
        remedy = f"Install or build {package}, and source its workspace before starting the stack."
        yield Finding("missing package", f"The messages of {package} cannot be imported.", remedy)


def _nodes(seen: Observed) -> Iterator[Finding]:
    if not seen.nodes:
        where = f"in ROS domain {seen.domain} under {seen.namespace or '/'}"
        remedy = "Start the stack, and use its ROS_DOMAIN_ID and discovery range here."
        if seen.elsewhere:
            remedy = f"Use --namespace {min(seen.elsewhere)}, where the stack runs."
        yield Finding("no graph", f"No node of the stack reports {where}.", remedy)
    for name in sorted({name for node in seen.nodes.values() for name in node.graph}):
        if seen.full_name(name) not in seen.nodes:
            problem = f"The {name} node does not report: it has ended, or it hangs."
            yield Finding("missing node", problem, "Read its output, then start the stack again.")


def _mismatch(publisher: Endpoint, subscriber: Endpoint) -> tuple[str, str] | None:
    if publisher.ros_type != subscriber.ros_type:
        problem = f"sends {publisher.ros_type}, but {subscriber.node} takes {subscriber.ros_type}"
        return problem, "Configure the source with the type that is sent, or use another topic."
    if subscriber.reliable and not publisher.reliable:
        problem = f"publishes best effort, but {subscriber.node} asks for reliable delivery"
        return problem, "Make the publisher reliable, or the subscription best effort."
    if subscriber.latched and not publisher.latched:
        problem = f"is volatile, but {subscriber.node} asks for transient local durability"
        return problem, "Make the publisher transient local, or the subscription volatile."
    return None


def _matching(seen: Observed) -> Iterator[Finding]:
    """A node may hold several subscriptions to a topic; one that matches is enough."""
    for name, topic in sorted(seen.topics.items()):
        for publisher in dict.fromkeys(topic.publishers):
            for node in dict.fromkeys(subscriber.node for subscriber in topic.subscribers):
                own = [subscriber for subscriber in topic.subscribers if subscriber.node == node]
                reasons = [_mismatch(publisher, subscriber) for subscriber in own]
                if (publisher.node in seen.nodes or node in seen.nodes) and all(reasons):
                    problem, remedy = next(filter(None, reasons))
                    kind = "QoS" if publisher.ros_type == own[0].ros_type else "type"
                    problem = f"On {name}, {publisher.node} {problem}."
                    yield Finding(f"{kind} mismatch", problem, remedy)


def _inputs(seen: Observed) -> Iterator[Finding]:
    """Inputs that nobody publishes. Most of the stack's own are optional; configured ones not."""
    required = {seen.full_name(topic.name) for topic in _REQUIRED}
    optional = {seen.full_name(name) for name in _OWN_TOPICS} - required
    remedy = "Start its driver, or correct the topic's name in the configuration."
    sensors = []
    for name, topic in _heard_by_us(seen):
        kind = _short_type(topic)
        if kind in (*_OBJECT_TYPES, "DetectionList"):
            sensors.append(topic)
        if not topic.publishers and name not in optional and kind not in _OCCASIONAL_TYPES:
            yield Finding("silent topic", f"Nobody publishes {name}.", remedy)
    if sensors and not any(topic.publishers for topic in sensors):
        names = ", ".join(seen.full_name(topic.name) for topic in _OBJECT_SENSORS)
        yield Finding(
            "silent topic", f"No object sensor publishes, on {names} or any source.", remedy
        )


def _data(seen: Observed) -> Iterator[Finding]:
    """Publishers that exist but send too little. Nothing is expected while /clock stands still."""
    wall_clock = not any(node.sim_time for node in seen.nodes.values())
    for name, topic in _heard_by_us(seen) if seen.duration > 0 else ():
        kind = _short_type(topic)
        if not topic.listened or kind in _OCCASIONAL_TYPES:
            continue
        senders = ", ".join(sorted({p.node for p in topic.publishers if not p.latched}))
        if senders == seen.full_name("interface"):  # it passes on what its own sources send
            continue
        least = _COMMAND_RATE if kind == "VehicleCommand" and wall_clock else _LEAST_RATE
        rate = len(topic.times) / seen.duration
        too_few = len(topic.times) + 1 < _RATE_TOLERANCE * least * seen.duration
        if senders and not topic.times:
            remedy = "Check that node, its device and cable, and any firewall between."
            yield Finding("silent topic", f"{senders} offers {name} but sends nothing.", remedy)
        elif senders and too_few and kind in (*_STEADY_TYPES, "VehicleCommand"):
            problem = f"{name} comes at {rate:.1f} Hz; the stack needs {least:g} Hz."
            yield Finding("low rate", problem, f"Raise the rate of {senders}, or ease the load.")


def _clocks(seen: Observed) -> Iterator[Finding]:
    simulated = sorted(name for name, node in seen.nodes.items() if node.sim_time)
    if 0 < len(simulated) < len(seen.nodes):
        problem = f"Only {', '.join(simulated)} follow /clock."
        yield Finding("mixed clocks", problem, "Give every node the same use_sim_time.")
    elif simulated and seen.duration <= 0:
        problem = (
            f"use_sim_time is set, but /clock {'stands still' if seen.has_clock else 'is silent'}."
        )
        yield Finding("mixed clocks", problem, "Start the simulator or player, or unset it.")
        return
    for name, topic in _heard_by_us(seen):
        age = median(topic.ages) if topic.ages and _short_type(topic) != "RoadMap" else 0.0
        unused = name in seen.restamped or any(p.latched for p in topic.publishers)
        if abs(age) > _CLOCK_TOLERANCE and not unused:
            side = "behind" if age > 0 else "ahead of"
            clock = "/clock" if simulated else "the system clock"
            remedy = "Have its driver stamp with ROS time or PTP, or give it 'stamps: arrival'."
            if seen.has_clock and not simulated:
                remedy = "Something publishes /clock: start the stack with use_sim_time."
            problem = f"Stamps on {name} are {abs(age):,.1f} s {side} {clock}."
            yield Finding("mixed clocks", problem, remedy)


def _commands(seen: Observed) -> Iterator[Finding]:
    for name, topic in sorted(seen.topics.items()):
        commands = _short_type(topic) in (*_COMMAND_TYPES, "VehicleCommand")
        ours = any(publisher.node in seen.nodes for publisher in topic.publishers)
        listeners = [subscriber.node for subscriber in topic.subscribers]
        in_hand = "/alks/shadow/" in name or seen.full_name("interface") in listeners
        if commands and ours and not in_hand and all(map(is_passive_subscriber, listeners)):
            remedy = "Start the vehicle's interface, or correct the topic's name or namespace."
            yield Finding("unheard command", f"Nothing that could actuate hears {name}.", remedy)


def _reports(seen: Observed) -> Iterator[Finding]:
    told = ""
    if seen.faults & SensingFault.NO_TRANSFORM:
        told = seen.fault_detail
        remedy = "Publish it on /tf_static, or add the frame to perception.mounts."
        yield Finding("missing transform", told, remedy)
    elif seen.faults & WRONG_INPUT:
        told = seen.fault_detail
        remedy = "Mend that driver or mount, or correct 'scale' or 'velocity' in interface.sources."
        yield Finding("wrong input", told, remedy)
    speakers: dict[str, list[str]] = {}
    for name, node in sorted(seen.nodes.items()):
        for problem in node.problem.replace(told, "").split("; "):
            speakers.setdefault(problem, []).append(name)
    for problem, names in speakers.items():
        if problem:
            who = f"{names[0]} says" if len(names) == 1 else f"{len(names)} nodes say"
            remedy = "Mend any finding above first; /diagnostics has the nodes' figures."
            yield Finding("node warning", f"{who}: {problem}", remedy)
