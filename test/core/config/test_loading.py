import codecs

import pytest
import yaml

from alks_stack.core.config import Config, as_mapping, load_config
from alks_stack.core.config.schema import settings
from alks_stack.core.errors import InputError

TEXT = "# Prüfwagen\nvehicle:\n  length: 5.1\ncountry:\n  traffic_side: Left\n"


@pytest.fixture
def file(tmp_path):
    def write(content, name="wägen.yaml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r\n").encode(),
    ],
)
def test_every_way_of_saving_gives_the_same_configuration(file, content):
    config = load_config(file(content))
    assert (config.vehicle.length, config.country.traffic_side) == (5.1, "left")


def test_later_files_and_values_win(file):
    first, second = file("vehicle: {length: 5, width: 2}"), file("vehicle: {length: 6}", "b.yaml")
    config = load_config(first, second, profile="alks130", values={"vehicle.height": 2})
    assert (config.vehicle.length, config.vehicle.width, config.vehicle.height) == (6, 2, 2)
    assert config.system.top_speed_kph == 130


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n# Prüf".encode("latin-1"), "line 2: byte 0xFC is not valid in UTF-8"),
        ("vehicle:\n  lenght: 5", "line 2: unknown key 'vehicle.lenght'; did you mean 'length'?"),
        ("vehicle:\n  length: 500", "line 2: 'vehicle.length' must be from 1 to 30, not 500."),
        ("vehicle:\n  length: .nan", "must be a number"),
        ("vehicle:\n  length: nan", "must be from"),
        ("vehicle:\n  length: 4,5", "with a decimal point"),
        ("vehicle:\n  length:", "needs a single value"),
        ("vehicle:\n  length: 5\n  length: 6", "line 3: 'length' is given twice"),
        ("vehicle:\n  wheelbase: 4.5", "exceeds vehicle.length"),
        ("vehicle: 3", "must hold 'key: value' lines"),
        ("country: {traffic_side: rihgt}", "did you mean 'right'?"),
        ("aebs_enabled: perhaps", "cannot be 'perhaps'"),
        ("format_version: 2", "must be from 1 to 1"),
        ("a: [1\nb: 2", "line 2: not valid YAML"),
        ("a: " + "[" * 5000, "nested deeper"),
        ("a: &a [*a]", "levels"),
        ("# \x07", "forbids"),
        (b"#" * 2**21, "larger than the limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_gets_one_sentence_with_its_place(file, content, message):
    path = file(content)
    with pytest.raises(InputError) as error:
        load_config(path)
    assert str(error.value).startswith(str(path))
    assert message in str(error.value)
    assert "\n" not in str(error.value)


def test_unknown_names_get_the_near_one():
    with pytest.raises(InputError, match="did you mean 'alks130'"):
        load_config(profile="alks13")
    with pytest.raises(InputError, match="did you mean 'alks60'"):
        load_config("alks6")


def test_a_written_configuration_loads_back_unchanged(file):
    config = load_config(profile="alks130", values={"vehicle.width": 2.05})
    assert load_config(file(yaml.safe_dump(as_mapping(config)))) == config


def test_the_defaults_are_the_alks60_profile_and_each_is_described():
    assert load_config() == Config()
    assert all(setting.meaning.endswith(".") for setting in settings(Config()))
