import re
import subprocess
import sys
from pathlib import Path

import pytest

from alks_stack import api

ROOT = Path(__file__).resolve().parent.parent
PAGE = (ROOT / "docs/api.md").read_text()


@pytest.mark.parametrize("index", range(PAGE.count("```python")))
def test_the_documented_examples_run(index, tmp_path, monkeypatch):
    (tmp_path / "example.py").write_text(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)[index])
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=":")
    subprocess.run([sys.executable, "example.py"], cwd=tmp_path, check=True)
    assert list(tmp_path.glob("out/*/report.html"))


def test_every_public_name_is_documented():
    assert [name for name in api.__all__ if f"`{name}" not in PAGE] == []


def test_one_file_or_event_needs_no_list_and_nothing_is_written_without_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = api.run("annex3-deceleration", config="germany", events="999:belt_open")
    assert (outcome.verdict, outcome.report, list(tmp_path.iterdir())) == ("invalid", None, [])
    assert "belt_open" in outcome.notes[0]


def test_bad_input_raises_the_sentence_of_the_command_line():
    with pytest.raises(api.InputError, match="dx0_m"):
        api.run("annex3-cut-in", parameters={"dx0": 3})
    with pytest.raises(api.InputError, match="needs --ros"):
        api.run("demo", via="carla")


def test_every_public_name_can_be_imported():
    assert all(hasattr(api, name) for name in api.__all__)
    assert not hasattr(api, "outcome_of")


def test_auto_chooses_the_folder_and_progress_follows_the_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = []
    outcome = api.run("annex3-deceleration", out=api.AUTO, progress=times.append)
    assert outcome.report.resolve() == tmp_path / "out/run-annex3-deceleration/report.html"
    assert len(times) > 1
    assert times == sorted(times)
    with api.open_store(outcome.report.with_name("dssad.db")) as store:
        assert [entry.sequence for entry in store.entries()] == list(store.verify().sequences)


def test_a_changed_store_is_named(tmp_path):
    api.run("annex3-deceleration", out=tmp_path)
    store = tmp_path / "dssad.db"
    event = api.read_store(store)[0].event.encode()
    store.write_bytes(store.read_bytes().replace(event, event.swapcase()))
    assert "entry 1" in api.verify_store(store)
