import runpy
import signal
import subprocess
import sys

import psutil
import pytest

from alks_stack.core import topics
from alks_stack.core.config import load_config
from alks_stack.core.files import share_directory
from alks_stack.graph.table import nodes_for
from alks_stack.ros.domain import applied
from alks_stack.ros.launches import NAMES, arguments_of, plan_of
from alks_stack.ros.ports import Outlet
from alks_stack.ros.processes import node_environment


def launch_file(name):
    return share_directory() / "launch" / f"{name}.launch.py"


def test_sim_starts_every_row_of_the_table_in_a_private_domain(tmp_path):
    given = {"out": str(tmp_path), "profile": "alks130", "namespace": "car_1", "display": "True"}
    with plan_of("sim", given) as plan:
        *nodes, display, simulator = plan.processes
    assert [node.name for node in nodes] == [node.name for node in nodes_for(load_config())]
    assert {process.namespace for process in plan.processes} == {"/car_1"}
    assert simulator.final
    assert display.parameters["simulation"]
    assert plan.environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert load_config(*nodes[0].parameters["config_files"]).system.top_speed_kph == 130


def test_only_the_chosen_functions_run():
    with plan_of("vehicle", {"functions": "aebs"}) as plan:
        names = {process.name for process in plan.processes}
    assert {"aebs", "gate"} <= names
    assert not names & {"planner", "bsis"}


def test_carla_follows_the_clock_and_never_uses_the_vehicles_store(tmp_path):
    file = tmp_path / "car.yaml"
    file.write_text(f"dssad: {{path: {tmp_path}/real.db}}")
    with plan_of("carla", {"vehicle": str(file), "out": str(tmp_path)}) as plan:
        parameters = plan.processes[0].parameters
    assert (parameters["use_sim_time"], parameters["data_origin"]) == (True, "simulation")
    assert parameters["dssad.path"] == str(tmp_path / "dssad.db")


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("simm", "did you mean 'sim'"),
        ("sim scenaro:=demo", "did you mean 'scenario'"),
        ("sim demo", "NAME:=VALUE"),
        ("sim seed:=1 seed:=2", "already set"),
        ("sim seed:=-1", "seed must be"),
        ("sim domain:=300", "domain must be"),
        ("sim events:=soon", "write the time"),
        ("vehicle functions:=aeb", "did you mean 'aebs'"),
        ("vehicle namespace:=1st", "no digit first"),
        ("vehicle display:=maybe", "display cannot be"),
        ("carla vehicle:=no_such.yaml", "no_such.yaml: cannot be read"),
    ],
)
def test_a_bad_argument_is_one_sentence_and_starts_nothing(alks, words, complaint):
    status, _, error = alks("up", *words.split())
    assert (status, error.count("\n")) == (2, 1)
    assert complaint in error


@pytest.mark.parametrize("name", NAMES)
def test_each_launch_has_a_file_and_lists_its_arguments(alks, name):
    status, output, _ = alks("up", name, "--show-args")
    assert status == 0
    assert all(f"{key}:=" in output for key in ("vehicle", "profile", "namespace", "functions"))
    assert launch_file(name).is_file()


@pytest.mark.parametrize("name", NAMES)
def test_launch_ros_loads_each_file(name):
    pytest.importorskip("launch_ros")
    description = runpy.run_path(launch_file(name))["generate_launch_description"]()
    assert [argument.name for argument in description.get_launch_arguments()] == [
        *arguments_of(name)
    ]


def test_launch_ros_drives_a_scenario(tmp_path):
    pytest.importorskip("launch_ros")
    from launch.actions import IncludeLaunchDescription
    from launch.launch_description_sources import PythonLaunchDescriptionSource

    from launch import LaunchDescription, LaunchService

    given = {"scenario": "r157-4.4-car-sharply", "real_time": "false", "out": str(tmp_path)}
    source = PythonLaunchDescriptionSource(str(launch_file("sim")))
    included = IncludeLaunchDescription(source, launch_arguments=given.items())
    service = LaunchService()
    service.include_launch_description(LaunchDescription([included]))
    assert service.run() == 0
    assert '"verdict": "pass"' in (tmp_path / "result.json").read_text()


def test_the_doctor_examines_a_vehicle_that_alks_up_started(bench, alks, tmp_path):
    command = [sys.executable, "-m", "alks_stack", "up", "vehicle", "functions:=bsis"]
    environment = bench.environment | node_environment() | {"HOME": str(tmp_path)}
    worlds = bench.collect(topics.WORLD)
    Outlet(bench.node, topics.CHASSIS)
    with subprocess.Popen(command, env=environment) as up:
        try:
            bench.until(lambda: worlds and len(bench.node.get_node_names()) > 5)
            nodes = psutil.Process(up.pid).children()
            with applied(bench.environment):
                status, output, _ = alks("doctor", "--seconds", 1)
        finally:
            up.send_signal(signal.SIGTERM)
    assert status == 1
    assert "Nobody publishes /alks/input/odometry" in output
    assert "/bench offers /alks/input/chassis but sends nothing" in output
    assert "Nothing that could actuate hears /alks/command" in output
    assert len(nodes) >= 5
    assert not [node for node in nodes if node.is_running()]
