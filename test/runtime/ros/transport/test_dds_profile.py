import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from threading import Timer

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from support import plain_lidar
from support.fed_drive import feed

from alks_stack.cli.launches import plan_of
from alks_stack.core import topics
from alks_stack.core.config import load_config
from alks_stack.core.function import Setup
from alks_stack.runtime.graph.table import NODES
from alks_stack.runtime.ros.hosting import processes
from alks_stack.runtime.ros.hosting.host import RosHost
from alks_stack.runtime.ros.transport import dds_profile

DEFAULT_LEASE = 20.0  # s


@pytest.mark.parametrize("profile", ["live", "private"])
def test_no_node_looks_types_up_or_listens_on_shared_memory(bench, profile):
    environment, names = bench.environment | dds_profile.shipped(profile), bench.reporting()
    node = processes.start(processes.function_process("gate", {}), environment)
    try:
        bench.until(lambda: names)
        threads = [file.read_text() for file in Path(f"/proc/{node.pid}/task").glob("*/comm")]
    finally:
        processes.stop([node])
    assert any(name.startswith("dds.ev") for name in threads)
    assert not any(name.startswith("dds.tls") for name in threads)
    assert not any(re.match(r"dds\.shm\.\d", name) for name in threads)


@pytest.mark.skipif(
    dds_profile.buffer_limit() < dds_profile.BUFFER_NEEDED, reason="needs a larger rmem_max"
)
def test_large_clouds_arrive_from_a_best_effort_driver_with_no_settings(bench):
    reports = bench.collect_messages(DiagnosticArray, "/diagnostics")

    def received():
        values = {pair.key: pair.value for pair in reports[-1].status[0].values} if reports else {}
        return int(values.get(f"received /{topics.LIDAR.name}", 0))

    plain = {k: v for k, v in bench.environment.items() if k not in dds_profile.VARIABLES}
    perception = processes.function_process("perception", {})
    node = processes.start(perception, plain | dds_profile.shipped("live"))
    driver = subprocess.Popen([sys.executable, plain_lidar.__file__, topics.LIDAR.name], env=plain)
    try:
        bench.until(lambda: received() >= 40 or driver.poll() is not None)
    finally:
        processes.stop([node, driver])
    assert received() >= 40


@pytest.mark.parametrize("launch", ["vehicle", "carla"])
@pytest.mark.parametrize(("limit", "warned"), [("212992", True), ("4194304", False), ("", False)])
def test_a_launch_warns_of_small_udp_buffers(launch, limit, warned, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(dds_profile, "_BUFFER_LIMIT", tmp_path / "rmem_max")
    if limit:
        (tmp_path / "rmem_max").write_text(f"{limit}\n")
    with plan_of(launch, {}) as plan:
        assert any("net.core.rmem_max" in note for note in plan.notes) == warned


@pytest.mark.parametrize("launch", ["vehicle", "carla", "sim"])
def test_a_launch_names_the_profile_for_other_processes(launch, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in dds_profile.VARIABLES:
        monkeypatch.delenv(name, raising=False)
    with plan_of(launch, {}) as plan:
        (note,) = (note for note in plan.notes if "PROFILES_FILE" in note)
    name, _, file = shlex.split(note)[-1].partition("=")
    assert {name: file} == dds_profile.shipped("live")
    assert Path(file).is_file()


def test_simulated_runs_have_every_setting_of_a_vehicle():
    live, private = (
        {line.strip() for line in Path(file).read_text().splitlines() if "<!--" not in line}
        for name in ("live", "private")
        for file in dds_profile.shipped(name).values()
    )
    assert live < private


def test_a_run_goes_on_after_a_node_has_stood_still_for_longer_than_dds_would_wait():
    nodes = [node for node in NODES if node.name == "perception"]
    with closing(RosHost(Setup(load_config()), nodes)) as host:
        feed(host, 0, 10)
        node = host.processes.process_ids["perception"]
        os.kill(node, signal.SIGSTOP)
        Timer(DEFAULT_LEASE + 2, os.kill, (node, signal.SIGCONT)).start()
        feed(host, 10, 100)
        assert host.latest(topics.WORLD).stamp > 0.9


@pytest.mark.parametrize("theirs", [*dds_profile.VARIABLES, "DEFAULT_FASTDDS_PROFILES.xml"])
def test_a_vehicle_gets_our_profile_unless_it_has_its_own(theirs, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in dds_profile.VARIABLES:
        monkeypatch.delenv(name, raising=False)
    assert dds_profile.live_environment() == os.environ | dds_profile.shipped("live")
    if theirs.endswith(".xml"):
        Path(theirs).touch()
    else:
        monkeypatch.setenv(theirs, "theirs.xml")
    assert dds_profile.live_environment() == os.environ
