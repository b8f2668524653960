"""Through each outside interface on the real graph. benchmarks/interfaces.py has the long runs."""

import json

import pytest
from support.emulated_run import run_emulated

from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.evaluation.runs.emulation import with_emulator
from alks_stack.simulation.emulator_host import EmulatorHost

SCENARIO = "r157-4.3-car-brakes"


@pytest.mark.parametrize("via", ["ackermann", "autoware"])
def test_a_braking_lead_gives_the_same_stop_as_in_one_process(via):
    over_dds = run(with_emulator(via, RunRequest(SCENARIO)), EmulatorHost)
    assert over_dds.verdict == "pass"
    expected = run_emulated(via, SCENARIO)[0].drive.frames[-1].ego
    assert over_dds.drive.frames[-1].ego.x == pytest.approx(expected.x, abs=0.1)


def test_the_command_line_drives_through_carlas_topics(alks, tmp_path):
    status, _, _ = alks("run", SCENARIO, "--ros", "--via", "carla", "--out", tmp_path)
    result = json.loads((tmp_path / "result.json").read_text())
    assert (status, result["verdict"]) == (0, "pass")
    assert result["configuration"]["interface"]["kind"] == "carla"


@pytest.mark.parametrize(
    ("words", "error_text"),
    [("--via carla", "--via needs --ros"), ("--ros --via karla", "did you mean 'carla'")],
)
def test_a_wrong_use_of_via_is_one_sentence(alks, tmp_path, words, error_text):
    status, _, error = alks("run", SCENARIO, "--out", tmp_path, *words.split())
    assert (status, error.count("\n")) == (2, 1)
    assert error_text in error
