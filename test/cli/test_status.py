import os
import subprocess
import sys

import pytest

from alks_stack.evaluation.runs.closed_loop import RunRequest, run

COMMANDS = {
    "run demo": "api.runs.run_into",
    "audit x": "api.audits.audit_into",
    "replay x": "api.replays.replay_into",
    "conform --cases r157-5.2-button": "api.conformance.conform_into",
    "sweep cut-out --out x": "api.sweeps.sweep_into",
    "bag x": "api.bags.open_bag",
    "dssad verify x": "api.stores.open_snapshot",
    "up sim": "cli.up.plan_of",
}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("error", [KeyError("x"), MemoryError(), EOFError(), SystemExit(1)])
def test_an_unexpected_error_is_not_the_status_of_fail(alks, monkeypatch, command, error):
    def broken(*_, **__):
        raise error

    monkeypatch.setattr(f"alks_stack.{COMMANDS[command]}", broken)
    status, _, text = alks(*command.split())
    assert (status, "there is no verdict" in text) == (3, True)


@pytest.mark.parametrize("words", [["run", "--list"], ["--help"]])
def test_a_closed_pipe_is_not_the_status_of_fail(words):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "alks_stack", *words], stdout=writer, check=False)
    os.close(writer)
    assert done.returncode == 141


UNAVOIDABLE = {"ego_kph": "110", "other_kph": "10", "dx0_m": "27", "vy_mps": "2"}


def test_the_verdict_line_tells_of_a_collision_that_passes(alks, tmp_path):
    options = (f"--set={name}={value}" for name, value in UNAVOIDABLE.items())
    ran = alks("run", "annex3-cut-in", *options, "--profile", "alks130", "--out", tmp_path / "run")
    audited = alks("audit", tmp_path / "run/run.mcap", "--out", tmp_path / "audit")
    for status, output, _ in (ran, audited):
        assert status == 0
        assert ": pass, with a collision: Other at " in output.splitlines()[-2]


@pytest.mark.parametrize(
    "words", ["sweep deceleration --sample 1", "conform --cases r157-4.3-car-brakes"]
)
def test_the_verdict_line_of_many_cases_counts_the_collisions(alks, tmp_path, monkeypatch, words):
    result = run(RunRequest("annex3-cut-in", UNAVOIDABLE, "alks130"))
    for module in ("sweeps.measure", "conformance.plan_runner"):
        monkeypatch.setattr(f"alks_stack.evaluation.{module}.run", lambda _: result)
    output = alks(*words.split(), "--jobs", 1, "--profile", "alks60", "--out", tmp_path)[1]
    assert output.splitlines()[-2].endswith(": pass, with a collision in 1 case")
