import subprocess
import sys

from support.bags import following, result_of, write_bag

from alks_stack.runtime.ros.hosting.processes import node_environment


def approach(folder):
    return write_bag(folder, following(2.0, gap=32.0, lead_speed=0.0))


def test_live_nodes_give_the_tables_of_the_offline_replay(alks, tmp_path):
    path = approach(tmp_path)
    assert alks("replay", path, "--out", tmp_path / "offline")[0] == 0
    assert alks("replay", path, "--ros", "--out", tmp_path / "live")[0] == 0
    for name in ("trace.csv", "ego.csv", "result.json"):
        assert (tmp_path / "live" / name).read_text() == (tmp_path / "offline" / name).read_text()
    assert result_of(tmp_path / "live")["findings"]["aebs_brakings"] == 1


def test_alks_up_plays_a_bag_to_its_end(tmp_path, monkeypatch):
    for name, value in node_environment().items():
        monkeypatch.setenv(name, value)
    words = f"bag:={approach(tmp_path)}", f"out:={tmp_path}/out", "real_time:=false"
    command = [sys.executable, "-m", "alks_stack", "up", "replay", "functions:=aebs", *words]
    assert subprocess.run(command, check=False).returncode == 0
    assert result_of(tmp_path / "out")["findings"]["aebs_brakings"] == 1


def test_a_launch_with_a_bad_argument_starts_nothing(alks, tmp_path):
    bag = f"bag:={approach(tmp_path)}"
    for words, error_text in (
        ((), "bag:=... is missing"),
        ((bag, "start:=soon"), "start must be a number"),
        ((bag, "role:=/odm=odometry"), "did you mean '/odom'?"),
    ):
        status, _, error = alks("up", "replay", *words)
        assert (status, error.count("\n")) == (2, 1)
        assert error_text in error
