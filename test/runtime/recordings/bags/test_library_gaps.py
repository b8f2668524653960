"""Why the bag readers are not one library call: each bag here defeats `rosbags` and `mcap`.

When a test fails because a library has learnt to read its bag, delete our code for that case.
"""

import shutil
import sqlite3
from contextlib import closing, suppress

import pytest
import zstandard
from mcap.reader import NonSeekingReader, SeekingReader, make_reader
from mcap.records import Chunk
from mcap.stream_reader import get_chunk_data_stream
from mcap.writer import Writer
from rosbags.highlevel import AnyReader
from support.bags import following, write_bag

from alks_stack.runtime.conversions.rosbags_backend import typestore
from alks_stack.runtime.recordings.bags.bag import open_bag
from alks_stack.runtime.recordings.bags.decoding import deserialise
from alks_stack.runtime.recordings.bags.storage import common

TOPICS = {"/odom", "/objects"}


def by_rosbags(path):
    with AnyReader([path], default_typestore=typestore()) as reader:
        yield from (time for _, time, _ in reader.messages())


def by_mcap(reader, path):
    with path.open("rb") as file:
        messages = reader(file, validate_crcs=True).iter_messages(log_time_order=False)
        yield from (message.log_time for _, _, message in messages)


def most_by_a_library(path):
    """The most messages that any reader gives before it stops, from the bag or its one file."""
    readers = [by_rosbags(path)]
    for file in path.glob("*.mcap") if path.is_dir() else [path]:
        readers += [by_mcap(SeekingReader, file), by_mcap(NonSeekingReader, file)]
    counts = []
    for reader in readers:
        times = []
        with suppress(Exception):
            times.extend(reader)
        counts.append(len(times))
    return max(counts)


def by_us(path):
    with open_bag(path) as bag:
        return [record.time for record in bag.records(TOPICS)]


def data_file(path):
    return next(path.glob("drive*")) if path.is_dir() else path


@pytest.mark.parametrize("form", ["mcap", "sqlite", "ros1"])
def test_a_bag_that_is_cut_off(tmp_path, form):
    path = write_bag(tmp_path, following(12.0), form)
    assert most_by_a_library(path) == 480
    whole = data_file(path).read_bytes()
    data_file(path).write_bytes(whole[: len(whole) // 2])
    assert most_by_a_library(path) == 0
    assert len(by_us(path)) > 200


def test_a_compressed_chunk_that_is_cut_off(tmp_path):
    path = write_bag(tmp_path, following(12.0))
    with path.open("r+b") as file:
        (chunk,) = make_reader(file).get_summary().chunk_indexes
        file.truncate(chunk.chunk_start_offset + chunk.chunk_length - 10)
    assert most_by_a_library(path) == 0
    assert len(by_us(path)) > 200


def test_the_chunks_after_a_damaged_one(tmp_path):
    path = tmp_path / "drive.mcap"
    with path.open("w+b") as file:
        writer = Writer(file, chunk_size=1)
        writer.start("ros2")
        schema = writer.register_schema("std_msgs/msg/Empty", "ros2msg", b"")
        channel = writer.register_channel("/odom", "cdr", schema)
        for time in range(10):
            writer.add_message(channel, time, b"\0\1\0\0\0", time)
        writer.finish()
        file.flush()
        assert most_by_a_library(path) == 10
        file.seek(0)
        chunks = make_reader(file).get_summary().chunk_indexes
        chunk = next(chunk for chunk in chunks if chunk.message_start_time == 2)
        file.seek(chunk.chunk_start_offset + chunk.chunk_length - chunk.compressed_size)
        file.write(b"lost")
    assert most_by_a_library(path) <= 2
    assert by_us(path) == [0, 1, *range(3, 10)]


def test_a_chunk_that_unpacks_to_more_than_the_limit(monkeypatch):
    monkeypatch.setattr(common, "MAX_BYTES", 2**20)
    packed = zstandard.compress(bytes(2**24))
    _, unpacked_size = get_chunk_data_stream(Chunk("zstd", packed, 0, 0, 0, uncompressed_size=9))
    assert unpacked_size == 2**24
    assert len(common.unpack("zstd", packed)) == 2**20


def test_a_folder_whose_recorder_wrote_no_metadata(tmp_path):
    path = write_bag(tmp_path, following(0.5), "sqlite")
    (path / "metadata.yaml").unlink()
    assert (most_by_a_library(path), len(by_us(path))) == (0, 20)


def test_a_folder_that_is_short_of_a_file(tmp_path):
    path = write_bag(tmp_path, following(0.5), "sqlite")
    metadata = path / "metadata.yaml"
    listed = "  - drive.db3\n"
    assert listed in metadata.read_text()
    metadata.write_text(metadata.read_text().replace(listed, f"{listed}  - gone.db3\n"))
    assert (most_by_a_library(path), len(by_us(path))) == (0, 20)


@pytest.mark.parametrize("form", ["sqlite_zstd_file", "ros1"])
def test_one_file_with_another_suffix(tmp_path, form):
    """A compressed part of a bag, and the name that a killed ROS 1 recorder leaves."""
    file = data_file(write_bag(tmp_path, following(0.5), form))
    if form == "ros1":
        file = file.rename(tmp_path / "drive.bag.active")
    assert (most_by_a_library(file), len(by_us(file))) == (0, 20)


def test_a_database_in_a_folder_with_a_hash_in_its_name(tmp_path):
    path = write_bag(tmp_path, following(0.5), "sqlite").rename(tmp_path / "drive #2")
    assert (most_by_a_library(path), len(by_us(path))) == (0, 20)


def test_messages_in_a_write_ahead_log(tmp_path):
    file = data_file(write_bag(tmp_path, following(0.5), "sqlite"))
    with closing(sqlite3.connect(file, isolation_level=None)) as recorder:
        recorder.execute("PRAGMA journal_mode = WAL")
        recorder.execute(
            "INSERT INTO messages SELECT NULL, topic_id, timestamp, data FROM messages"
        )
        killed = shutil.copytree(file.parent, tmp_path / "killed")
    assert (most_by_a_library(killed), len(by_us(killed))) == (20, 40)


def test_the_parts_of_a_split_bag_that_overlap_in_time(tmp_path):
    path = write_bag(tmp_path, following(0.5), "sqlite")
    shutil.copy(path / "drive.db3", path / "more.db3")
    metadata, listed = path / "metadata.yaml", "  - drive.db3\n"
    metadata.write_text(metadata.read_text().replace(listed, f"{listed}  - more.db3\n"))
    theirs = list(by_rosbags(path))
    assert theirs != by_us(path) == sorted(theirs)


def decoded_by_rosbags(path):
    with suppress(Exception), AnyReader([path], default_typestore=typestore()) as reader:
        return len([reader.deserialize(data, each.msgtype) for each, _, data in reader.messages()])
    return 0


def decoded_by_us(path):
    with open_bag(path) as bag:
        return len([deserialise(r) for r in bag.records({topic.name for topic in bag.topics})])


def test_one_file_of_a_bag_whose_messages_are_compressed(tmp_path):
    path = write_bag(tmp_path, following(0.5), "sqlite_zstd_message")
    assert decoded_by_rosbags(path) == 20
    assert (decoded_by_rosbags(data_file(path)), decoded_by_us(data_file(path))) == (0, 20)


def test_ros_1_messages_in_an_mcap_file(shared_data):
    path = shared_data / "rosbags/ros1profile_ouster_os1_zstd.mcap"
    assert (decoded_by_rosbags(path), decoded_by_us(path)) == (0, 273)
