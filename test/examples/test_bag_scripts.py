import csv
import json
import runpy
import shutil
import sys

import pytest
from support.bags import result_of

from alks_stack.core.parsing.files import share_directory

EXAMPLES = share_directory() / "examples"


def script(name, *arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def roles(alks, bag, *options):
    listing = json.loads(alks("bag", bag, "--json", *options)[1])
    return {topic["role"]: topic["messages"] for topic in listing["topics"]}


def first_clouds(source, target, count):
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("*.npz", "image*"))
    for file in sorted(source.glob("velodyne/*.npz"))[:count]:
        shutil.copy(file, target / "velodyne")
    return target


def test_a_kitti_sequence_replays_with_its_van_ahead(alks, shared_data, tmp_path):
    folder = first_clouds(shared_data / "lidar/kitti_odom04_road", tmp_path / "04", 8)
    script("kitti_to_bag.py", folder, tmp_path / "drive.mcap")
    assert roles(alks, tmp_path / "drive.mcap") == {"odometry": 40, "transforms": 1, "lidar": 8}
    out = tmp_path / "out"
    assert alks("replay", tmp_path / "drive.mcap", "--duration", 0.75, "--out", out)[0] == 0
    assert result_of(out)["findings"]["aebs_warnings"] == 0
    with (out / "ego.csv").open() as file:
        *_, last = csv.DictReader(file)
    assert 12.5 < float(last["speed"]) < 13.8
    assert 17.5 < float(last["gap"]) < 20  # The van is 22 m from the lidar.


def test_a_raw_kitti_drive_has_its_inertial_readings(alks, shared_data, tmp_path):
    folder = first_clouds(shared_data / "lidar/kitti_0005_city", tmp_path / "0005", 1)
    script("kitti_to_bag.py", folder, tmp_path / "drive.mcap")
    found = roles(alks, tmp_path / "drive.mcap")
    rows = len((folder / "oxts.txt").read_text().splitlines())
    assert found == {"imu": rows, "odometry": rows, "transforms": 2, "lidar": 1}


def test_a_comma2k19_segment_is_audited_alike_as_a_bag_and_as_a_table(alks, shared_data, tmp_path):
    bag, table = tmp_path / "drive.mcap", tmp_path / "drive.csv"
    script("comma2k19_to_bag.py", shared_data / "drives/comma2k19_segment", bag, "--table", table)
    assert roles(alks, bag, "--roles", EXAMPLES / "roles.yaml")["objects"] == 1200
    clearances = []
    for recording in (bag, table):
        assert alks("audit", recording, "--out", tmp_path / "out")[0] == 1
        checks = {check["subject"]: check for check in result_of(tmp_path / "out")["checks"]}
        assert checks["top speed"]["measured"] == pytest.approx(71.4, abs=0.2)
        assert checks["preventable collisions"]["verdict"] == "pass"
        clearances.append(checks["least gap to a braking lead"]["measured"])
    assert clearances[0] == pytest.approx(clearances[1], abs=1.0)


@pytest.mark.parametrize("name", ["kitti_to_bag.py", "comma2k19_to_bag.py"])
def test_the_wrong_folder_is_named_and_nothing_is_written(capsys, tmp_path, name):
    with pytest.raises(SystemExit, match="2"):
        script(name, tmp_path, tmp_path / "drive.mcap")
    assert f"{tmp_path}: has no" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_a_script_replaces_its_own_output_and_nothing_else(shared_data, tmp_path):
    segment = shared_data / "drives/comma2k19_segment"
    bag, table, mine = (tmp_path / name for name in ("drive.mcap", "drive.csv", "mine.csv"))
    mine.write_text("time,speed,gap,lead_speed\n0,15,30,15\n")
    for _ in range(2):
        script("comma2k19_to_bag.py", segment, bag, "--table", table)
    before = {file: (file.stat().st_ino, file.read_bytes()) for file in tmp_path.iterdir()}
    for words in (
        ("comma2k19_to_bag.py", segment, bag, "--table", mine),
        ("comma2k19_to_bag.py", segment, mine),
        ("comma2k19_to_bag.py", segment, bag, "--table", tmp_path / "missing/drive.csv"),
        ("kitti_to_bag.py", shared_data / "lidar/kitti_odom04_road", bag),
    ):
        with pytest.raises(SystemExit, match="2"):
            script(*words)
    assert before == {file: (file.stat().st_ino, file.read_bytes()) for file in tmp_path.iterdir()}
