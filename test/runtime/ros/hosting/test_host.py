import os
import signal
import subprocess
import sys
from contextlib import closing

import psutil
import pytest
from support.fed_drive import feed
from support.message_samples import same

from alks_stack.core import topics
from alks_stack.core.config import load_config
from alks_stack.core.errors import InputError, RunError
from alks_stack.core.function import Setup
from alks_stack.core.geometry.plane import clearance
from alks_stack.core.types.truth import Injection
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.runtime.graph.lockstep import LockstepHost
from alks_stack.runtime.graph.table import NODES
from alks_stack.runtime.ros.hosting.host import RosHost
from alks_stack.runtime.ros.hosting.processes import node_environment
from alks_stack.runtime.ros.transport.domain import (
    free_domain,
    private_environment,
    using_environment,
)
from alks_stack.runtime.ros.transport.ports import Publisher


def host_of(*names, kind=RosHost, **options):
    nodes = [node for node in NODES if node.name in names]
    return closing(kind(Setup(load_config()), nodes, **options))


def assert_same_logs(ours, theirs):
    for entry, expected in zip(ours, theirs, strict=True):
        assert entry == expected or same(entry, expected), f"{entry} is not {expected}"


def final_gap(result):
    truth = next(e.message for e in reversed(result.log) if e.topic is topics.TRUTH)
    return clearance(truth.ego, truth.others[0])


def test_both_hosts_agree_on_a_cut_in_to_the_last_bit():
    request = RunRequest("r157-4.4-car-sharply")
    over_dds, in_process = run(request, RosHost), run(request)
    assert over_dds.verdict == "pass"
    assert final_gap(over_dds) == pytest.approx(final_gap(in_process), abs=0.1)
    assert_same_logs(over_dds.log, in_process.log)
    assert not [
        child for child in psutil.Process().children() if "ros.child" in str(child.cmdline())
    ]


def test_kill_freeze_and_restart_are_real_and_give_the_lockstep_hosts_result():
    def drive(host, poll=lambda: None):
        feed(host, 0, 50)
        host.kill("perception")
        host.freeze("gate")
        feed(host, 50, 100)
        poll()
        host.restart("perception")
        feed(host, 100, 150)
        return host.log

    def poll():
        assert not perception.is_running()
        while gate.status() != psutil.STATUS_STOPPED:
            os.sched_yield()

    with host_of("perception", "gate", kind=LockstepHost) as host:
        expected = drive(host)
    with host_of("perception", "gate") as host:
        perception, gate = map(psutil.Process, host.processes.process_ids.values())
        assert_same_logs(drive(host, poll), expected)
        assert host.latest(topics.WORLD).lanes.x, "the restarted node has the map"
    assert not gate.is_running()


def test_a_node_that_never_makes_contact_is_an_error_and_not_a_hang(monkeypatch):
    class Unlucky(RosHost):
        def _start(self, name):
            super()._start(name)
            self.processes.freeze(name)

    monkeypatch.setattr("alks_stack.runtime.ros.hosting.host._TIMEOUT", 2.0)
    with pytest.raises(RunError, match="no contact with perception"):
        host_of("perception", kind=Unlucky)


def test_a_node_that_dies_is_an_error_and_not_a_hang():
    with host_of("gate") as host:
        feed(host, 0, 10)
        os.kill(host.processes.process_ids["gate"], signal.SIGKILL)
        with pytest.raises(RunError, match="the gate node was ended by SIGKILL"):
            feed(host, 10, 20)


def test_a_nodes_complaint_about_its_input_reaches_the_user():
    setup = Setup(load_config(), data_origin="dream")
    with pytest.raises(InputError, match="'data_origin' cannot be 'dream'"):
        RosHost(setup, [node for node in NODES if node.name == "gate"])


def test_in_real_time_nodes_run_by_themselves_and_the_display_can_inject():
    with host_of("perception", real_time=True) as host:
        button = Publisher(host.node, topics.INJECTIONS)
        for step in range(0, 6000, 10):
            feed(host, step, step + 10)
            button.publish(Injection(0.0, "takeover"))
            world = host.latest(topics.WORLD)
            if world and world.tracks and host.latest(topics.INJECTIONS):
                break
    assert world.tracks[0].x - world.ego.x == pytest.approx(40 - world.stamp, abs=2)
    assert host.latest(topics.INJECTIONS).name == "takeover"


PARENT = """
import signal, time
from contextlib import closing
from alks_stack.core.config import load_config
from alks_stack.core.function import Setup
from alks_stack.runtime.graph.table import NODES
from alks_stack.runtime.ros.hosting.host import RosHost

signal.signal(signal.SIGINT, signal.default_int_handler)
with closing(RosHost(Setup(load_config()), [n for n in NODES if n.name == "gate"])) as host:
    host.freeze("gate")
    print(host.processes.process_ids["gate"], flush=True)
    while True:
        time.sleep(0.1)
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=str)
def test_no_node_outlives_the_run_even_a_frozen_one(number, tmp_path):
    environment = os.environ | node_environment() | {"TMPDIR": str(tmp_path)}
    command = [sys.executable, "-c", PARENT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as parent:
        node = psutil.Process(int(parent.stdout.readline()))
        parent.send_signal(number)
    for _ in range(600):
        if psutil.wait_procs([node], timeout=0.1)[0] or node.status() == psutil.STATUS_ZOMBIE:
            return
    node.kill()
    pytest.fail("the node lives on")


def test_runs_get_domains_of_their_own_and_no_way_off_the_machine(bench, monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "OFF")
    monkeypatch.setenv("ROS_STATIC_PEERS", "localhost")
    with free_domain() as first, free_domain() as second:
        environment = private_environment(first)
    assert len({first, second, int(bench.environment["ROS_DOMAIN_ID"])}) == 3
    with using_environment(environment):
        assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
        assert "ROS_STATIC_PEERS" not in os.environ
    assert os.environ["ROS_STATIC_PEERS"] == "localhost"
