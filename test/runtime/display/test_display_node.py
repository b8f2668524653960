"""The display as a real process, over DDS."""

import json
import re
import time
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from subprocess import TimeoutExpired

import pytest
from support.display import all_is_well

from alks_stack.core import topics
from alks_stack.core.config import Config
from alks_stack.core.function import Setup
from alks_stack.core.types.hmi import Hmi
from alks_stack.core.types.system import Mode
from alks_stack.runtime.ros.hosting.host import RosHost
from alks_stack.runtime.ros.hosting.processes import Process, start
from alks_stack.runtime.ros.transport.domain import private_environment

TOPICS = {topic.type: topic for topic in topics.ALL}


@pytest.fixture(scope="module")
def host():
    with closing(RosHost(Setup(Config()), nodes=())) as empty:
        yield empty


def announced_address(process, log):
    for _ in range(600):
        if found := re.search(r"http://(127\.0\.0\.1:\d+)/", log.read_text()):
            return found[1]
        with suppress(TimeoutExpired):
            process.wait(0.1)
    pytest.fail(f"the node named no address: {log.read_text()}")


@contextmanager
def display(host, log, **parameters):
    """Gives a function that makes a request of the node's server, as its own page would."""
    node = Process("display", "alks_stack.ros.display_node", (), {"port": 0, **parameters})
    with log.open("wb") as output, start(node, private_environment(host.domain), output) as process:
        try:
            address = announced_address(process, log)

            def ask(method, path):
                with closing(HTTPConnection(address, timeout=20)) as connection:
                    connection.request(method, path, headers={"Origin": f"http://{address}"})
                    return connection.getresponse().read()

            yield ask
        finally:
            process.terminate()
    assert process.returncode == 0


def state_while_active(host, ask):
    deadline = time.monotonic() + 60
    while (now := time.monotonic()) < deadline:
        for kind, message in all_is_well(Hmi(0.0, Mode.ACTIVE)).items():
            host.publish(now, TOPICS[kind], message._replace(stamp=now))
        host.tick(now)
        state = json.loads(ask("GET", "/state"))
        if not state["lamps"] and state["limit_kph"] == 80:
            return state
    pytest.fail("the display never received all five topics")


def test_the_node_shows_what_it_hears_and_has_no_buttons_unless_told(host, tmp_path):
    with display(host, tmp_path / "log") as ask:
        state = state_while_active(host, ask)
    assert (state["status"]["headline"], state["speed_kph"], state["buttons"]) == ("AUTO", 58, [])


def test_in_simulation_a_button_reaches_the_simulator(host, tmp_path):
    with display(host, tmp_path / "log", simulation=True) as ask:
        index = state_while_active(host, ask)["buttons"].index("Kill planner")
        deadline = time.monotonic() + 60
        while not host.latest(topics.INJECTIONS) and time.monotonic() < deadline:
            ask("POST", f"/buttons/{index}")
            state_while_active(host, ask)
    assert host.latest(topics.INJECTIONS)[1:] == ("node_lost", "planner")
