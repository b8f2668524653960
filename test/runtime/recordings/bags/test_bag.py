import json
import shutil
import sqlite3
from contextlib import closing
from io import BytesIO

import pytest
from mcap.reader import make_reader
from support.bags import EPOCH, FORMATS, following, write_bag

from alks_stack.core.errors import InputError
from alks_stack.runtime.recordings.bags.bag import open_bag
from alks_stack.runtime.recordings.bags.decoding import deserialise

TRUE_COUNTS = {
    "ros1_turtlesim_bz2.bag": 8647,
    "ros1_turtlesim_lz4.bag": 8647,
    "ros1_xsens_imu_gps_scan.bag": 4093,
    "ros1profile_ouster_os1_zstd.mcap": 273,
    "ros2_mcap_all_types": 188,
    "ros2_mcap_cdr_test": 7,
    "ros2_mcap_talker": 20,
    "ros2_sqlite_all_types": 188,
    "ros2_sqlite_images": 3,
    "ros2_v1_sqlite_cdr_test": 7,
    "ros2_v2_sqlite_imu": 4695,
    "ros2_v4_sqlite_split": 6074,
    "ros2_v4_sqlite_talker": 20,
    "ros2_v4_sqlite_zstd_file": 775,
    "ros2_v4_sqlite_zstd_message": 1127,
    "ros2_v5_sqlite_velodyne_packets": 5,
    "ros2_v7_sqlite_cdr_test": 7,
    "ros2_v8_mcap_service_events": 10,
    "ros2_v8_sqlite_service_events": 10,
}


@pytest.mark.parametrize(("name", "count"), TRUE_COUNTS.items())
def test_other_peoples_bags_list_their_true_count(alks, shared_data, name, count):
    status, output, _ = alks("bag", shared_data / "rosbags" / name, "--json")
    listing = json.loads(output)
    assert (status, listing["messages"]) == (0, count)
    assert sum(topic["messages"] for topic in listing["topics"]) == count


@pytest.mark.parametrize(
    "name",
    [
        "ros2_v1_sqlite_cdr_test",
        "ros2_v4_sqlite_talker",
        "ros2_mcap_talker",
        "ros2_v8_mcap_service_events",
        "ros1_xsens_imu_gps_scan.bag",
    ],
)
def test_a_bag_with_no_drive_in_it_never_passes(alks, shared_data, tmp_path, name):
    status, output, _ = alks("replay", shared_data / "rosbags" / name, "--out", tmp_path)
    assert status == 3
    assert "no topic is a lidar" in output
    status, output, error = alks("audit", shared_data / "rosbags" / name, "--out", tmp_path / "a")
    if "xsens" in name:  # It has a speed, which stays under 1 m/s.
        assert (status, "never drove" in output) == (3, True)
    else:
        assert (status, "no topic gives the vehicle's odometry or speed" in error) == (2, True)


@pytest.mark.parametrize("form", FORMATS)
def test_each_format_gives_back_what_was_written(tmp_path, form):
    with open_bag(write_bag(tmp_path, following(1.0), form)) as bag:
        records = list(bag.records({"/odom"}))
        assert [(t.name, t.count) for t in bag.topics] == [("/objects", 20), ("/odom", 20)]
        assert (bag.warnings, bag.duration) == ([], pytest.approx(0.95))
    assert [deserialise(r).pose.pose.position.x for r in records] == [
        15.0 * (n / 20) for n in range(20)
    ]


@pytest.mark.parametrize("form", ["mcap", "mcap_zstd", "sqlite", "ros1"])
def test_a_cut_off_bag_gives_its_beginning_with_a_warning(alks, tmp_path, form):
    path = write_bag(tmp_path, following(12.0), form)
    file = next(path.glob("drive*")) if path.is_dir() else path
    whole = file.read_bytes()
    # Most of the compressed file is its index, so that one is cut just inside its only chunk.
    cut = make_reader(BytesIO(whole)).get_summary().chunk_indexes[0] if "zstd" in form else None
    end = cut.chunk_start_offset + cut.chunk_length - 10 if cut else len(whole) // 2
    file.write_bytes(whole[:end])
    status, output, error = alks("bag", path, "--json")
    assert status == 0
    assert 0 < json.loads(output)["messages"] < 480
    assert "cut off" in error
    with open_bag(path) as bag:
        places = [deserialise(r).pose.pose.position.x for r in bag.records({"/odom"})]
    assert places == [15.0 * (n / 20) for n in range(len(places))]


@pytest.mark.parametrize("form", ["mcap_zstd", "sqlite", "sqlite_zstd_file", "ros1_bz2"])
def test_no_cut_and_no_flipped_byte_gives_a_traceback_or_a_silent_loss(tmp_path, form):
    path = write_bag(tmp_path, following(0.5), form)
    file = next(path.glob("drive*")) if path.is_dir() else path
    whole = file.read_bytes()
    for place in range(1, len(whole), len(whole) // 23):
        flipped = whole[:place] + bytes([whole[place] ^ 0xFF]) + whole[place + 1 :]
        for damaged in (whole[:place], flipped):
            file.write_bytes(damaged)
            try:
                with open_bag(path) as bag:
                    assert bag.count == 20 or bag.warnings
            except InputError:
                continue


def test_the_parts_of_a_split_bag_are_merged_in_the_order_of_time(tmp_path):
    entries = list(following(1.0))
    (tmp_path / "split").mkdir()
    for name, part in (("a_10", entries[20:]), ("a_2", entries[:20][::-1])):
        shutil.move(write_bag(tmp_path, part), tmp_path / "split" / f"{name}.mcap")
    with open_bag(tmp_path / "split") as bag:
        times = [record.time for record in bag.records({"/odom", "/objects"})]
    assert (len(times), times[0]) == (40, EPOCH * 1e9)
    assert times == sorted(times)


def test_a_missing_part_is_named(alks, shared_data, tmp_path):
    source = shared_data / "rosbags/ros2_v4_sqlite_split"
    shutil.copytree(source, tmp_path / "bag", ignore=shutil.ignore_patterns("wbag_2.db3"))
    status, _, error = alks("bag", tmp_path / "bag")
    assert status == 0
    assert "wbag_2.db3: is missing" in error
    assert "its metadata counts 6074" in error


def test_metadata_that_counts_messages_which_are_gone_is_an_error(alks, tmp_path):
    path = write_bag(tmp_path, following(0.5), "sqlite")
    with closing(sqlite3.connect(next(path.glob("*.db3")))) as database, database:
        database.execute("DELETE FROM messages")
    status, _, error = alks("bag", path)
    assert status == 2
    assert "counts 20 messages, but its files hold 0" in error


def test_a_killed_recorders_write_ahead_log_is_read_and_left_as_it_is(tmp_path):
    file = next(write_bag(tmp_path, following(0.5), "sqlite").glob("*.db3"))
    with closing(sqlite3.connect(file, isolation_level=None)) as recorder:
        recorder.execute("PRAGMA journal_mode = WAL")
        recorder.execute(
            "INSERT INTO messages SELECT NULL, topic_id, timestamp, data FROM messages"
        )
        killed = shutil.copytree(file.parent, tmp_path / "killed")
    (killed / "metadata.yaml").unlink()
    before = {each.name: each.read_bytes() for each in killed.iterdir()}
    with open_bag(killed) as bag:
        assert bag.count == 40
    assert {each.name: each.read_bytes() for each in killed.iterdir()} == before


@pytest.mark.parametrize(
    ("content", "complaint"),
    [(None, "cannot be read"), (b"", "not an MCAP file"), (b"\x89MCAP0\r\n", "is cut off")],
)
def test_what_is_no_bag_is_one_sentence(alks, tmp_path, content, complaint):
    if content is not None:
        (tmp_path / "drive.mcap").write_bytes(content)
    status, _, error = alks("bag", tmp_path / "drive.mcap")
    assert (status, error.count("\n")) == (2, 1)
    assert "drive.mcap" in error
    assert complaint in error


def test_a_topics_name_stays_text_in_the_terminal(alks, tmp_path):
    time, _, content = next(following())
    output = alks("bag", write_bag(tmp_path, [(time, "/[bold]a\x1b[2J", content)]))[1]
    assert "/[bold]a?[2J" in output
