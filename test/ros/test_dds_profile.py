import os
import signal
from contextlib import closing
from pathlib import Path
from threading import Timer

import pytest
from support.fed_drive import feed

from alks_stack.core import topics
from alks_stack.core.config import load_config
from alks_stack.core.function import Setup
from alks_stack.graph.table import NODES
from alks_stack.ros import dds_profile, processes
from alks_stack.ros.host import RosHost

DEFAULT_LEASE = 20.0  # s


@pytest.mark.parametrize("profile", ["live", "private"])
def test_no_node_looks_types_up(bench, profile):
    environment, names = bench.environment | dds_profile.shipped(profile), bench.reporting()
    node = processes.start(processes.function_process("gate", {}), environment)
    try:
        bench.until(lambda: names)
        threads = [file.read_text() for file in Path(f"/proc/{node.pid}/task").glob("*/comm")]
    finally:
        processes.stop([node])
    assert any(name.startswith("dds.ev") for name in threads)
    assert not any(name.startswith("dds.tls") for name in threads)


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
        node = host.crew.process_ids["perception"]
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
