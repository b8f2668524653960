import pytest
from rclpy.node import Node
from rclpy.parameter import Parameter

from alks_stack.core.config import load_config
from alks_stack.core.config.schema import settings
from alks_stack.core.errors import InputError
from alks_stack.runtime.ros.nodes.parameters import Option, declare


@pytest.fixture
def declared(bench):
    nodes = []

    def make(overrides):
        node = Node(
            "planner",
            context=bench.node.context,
            parameter_overrides=[Parameter(name, value=v) for name, v in overrides.items()],
            automatically_declare_parameters_from_overrides=True,
        )
        nodes.append(node)
        return node, *declare(node, {"port": Option(80, "Where.")})

    yield make
    for node in nodes:
        node.destroy_node()


def test_every_setting_is_declared_described_and_can_be_given_back(declared):
    node, config, _ = declared({"profile": "alks130"})
    assert config == load_config(profile="alks130")
    for setting in settings(config):
        descriptor = node.describe_parameter(setting.key)
        assert (descriptor.description, descriptor.read_only) == (setting.meaning, True)
    dumped = {name: value.value for name, value in node.get_parameters_by_prefix("").items()}
    assert declared(dumped | {"profile": "alks60"})[1] == config


def test_a_parameter_wins_over_the_files(declared, tmp_path):
    file = tmp_path / "car.yaml"
    file.write_text("vehicle: {width: 1.7, height: 1.4}")
    overrides = {"config_files": [str(file)], "vehicle.width": 2, "port": 1}
    node, config, options = declared(overrides | {"perception.mounts": "[{frame: top, x: 1.5}]"})
    assert (config.vehicle.width, config.vehicle.height, options["port"]) == (2.0, 1.4, 1)
    assert config.perception.mounts[0].x == 1.5
    assert node.get_parameter("vehicle.height").value == 1.4


@pytest.mark.parametrize(
    ("overrides", "error_text"),
    [
        ({"vehicle.widht": 2.0}, "unknown key 'vehicle.widht'; did you mean 'vehicle.width'"),
        ({"vehicle.width": 20.0}, "'vehicle.width' must be from 0.5 to 3"),
        ({"port": "http"}, "'port' must be of type int"),
        ({"perception.mounts": "[{"}, "not a YAML list"),
    ],
)
def test_a_bad_parameter_is_one_sentence(declared, overrides, error_text):
    with pytest.raises(InputError, match=f"parameters of planner: .*{error_text}"):
        declared(overrides)
