"""Turns a comma2k19 segment into an MCAP bag of standard messages, for `alks replay` and `audit`.

    python examples/comma2k19_to_bag.py SEGMENT_FOLDER drive.mcap [--table drive.csv]

The folder holds CAN/ and IMU/, itself or under processed_log/. The data set gives
no mounting positions, so those below are estimates for its Toyota RAV4.
"""

import argparse
import csv
import re
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from math import radians
from pathlib import Path

import numpy as np
from conversion_output import drafts, is_converted
from numpy.typing import NDArray

from alks_stack.core.errors import InputError
from alks_stack.core.types.raw import Imu, Transform
from alks_stack.core.types.vehicle import Odometry
from alks_stack.runtime import conversions
from alks_stack.runtime.conversions.motion import encode_transform, point, vector
from alks_stack.runtime.conversions.rosbags_backend import ROSBAGS
from alks_stack.runtime.conversions.values import Message
from alks_stack.runtime.recordings.mcap_writer import McapWriter

Array = NDArray[np.float64]
Entry = tuple[float, str, Message]

TOPICS = ("/tf_static", "/odom", "/imu", "/radar/tracks", "/vehicle/report")
RADAR = (3.7, 0.0, 0.6)  # m from base_link: at the front end
PHONE = (1.9, 0.0, 1.4)  # behind the windscreen, with axes forward, right and down
STEERING_RATIO = 16.0
SCAN_PAUSE = 0.02  # s; one scan's reports come within a few ms, and scans 50 ms apart
HALF_LANE = 1.5  # m to either side in which the table takes a track for the lead


def load(folder: Path, name: str) -> Array:
    for file in (folder / name, folder / "processed_log" / name):
        for candidate in (file.with_suffix(".npy"), file):
            if candidate.is_file():
                return np.load(candidate)
    raise FileNotFoundError(f"{folder}: has no {name}")


def stream(folder: Path, name: str) -> tuple[Array, Array]:
    return load(folder, f"{name}/t"), load(folder, f"{name}/value").squeeze()


def scans(folder: Path) -> Iterator[tuple[float, Array]]:
    """Rows of: m forward, m left, relative m/s, two unused, slot, and whether the track is new."""
    times, rows = stream(folder, "CAN/radar")
    starts = np.flatnonzero(np.diff(times) > SCAN_PAUSE) + 1
    for scan_times, scan in zip(np.split(times, starts), np.split(rows, starts), strict=True):
        yield float(scan_times[-1]), scan


def radar(folder: Path) -> Iterator[Entry]:
    """This radar measures no size, no height and no lateral speed."""
    unknown, zero = np.zeros(6, np.float32), vector(ROSBAGS, 0, 0, 0)
    for time, scan in scans(folder):
        tracks = [
            ROSBAGS.new(
                "radar_msgs/msg/RadarTrack",
                uuid=ROSBAGS.new(
                    "unique_identifier_msgs/msg/UUID",
                    uuid=np.frombuffer(int(slot).to_bytes(16, "big"), np.uint8),
                ),
                position=point(ROSBAGS, ahead, left),
                velocity=vector(ROSBAGS, closing, 0, 0),
                acceleration=zero,
                size=zero,
                classification=0,
                position_covariance=unknown,
                velocity_covariance=unknown,
                acceleration_covariance=unknown,
                size_covariance=unknown,
            )
            for ahead, left, closing, _, _, slot, _ in scan
        ]
        header = ROSBAGS.header(time, "radar")
        message = ROSBAGS.new("radar_msgs/msg/RadarTracks", header=header, tracks=tracks)
        yield time, "/radar/tracks", message


def motion(folder: Path) -> Iterator[Entry]:
    """Odometry by dead reckoning from the wheels and the gyroscope, as a vehicle would have it."""
    times, speed = stream(folder, "CAN/speed")
    gyro_times, gyro = stream(folder, "IMU/gyro")
    yaw_rate = np.interp(times, gyro_times, -gyro[:, 2])
    dt = np.diff(times, prepend=times[0])
    heading = np.cumsum(yaw_rate * dt)
    x, y = np.cumsum(speed * np.cos(heading) * dt), np.cumsum(speed * np.sin(heading) * dt)
    for row in np.c_[times, x, y, heading, speed, np.zeros_like(x), yaw_rate].tolist():
        yield row[0], "/odom", conversions.encoder(Odometry, ROSBAGS)(Odometry(*row))

    accel_times, accel = stream(folder, "IMU/accelerometer")
    accel = np.column_stack([np.interp(gyro_times, accel_times, axis) for axis in accel.T])
    for time, force, turn in zip(gyro_times.tolist(), accel.tolist(), gyro.tolist(), strict=True):
        yield (
            time,
            "/imu",
            conversions.encoder(Imu, ROSBAGS)(Imu(time, "imu", tuple(force), tuple(turn))),
        )

    wheel = np.interp(times, *stream(folder, "CAN/steering_angle"))
    for time, pace, degrees in zip(times.tolist(), speed.tolist(), wheel.tolist(), strict=True):
        drive = ROSBAGS.new(
            "ackermann_msgs/msg/AckermannDrive",
            steering_angle=radians(degrees) / STEERING_RATIO,
            steering_angle_velocity=0.0,
            speed=pace,
            acceleration=0.0,
            jerk=0.0,
        )
        header = ROSBAGS.header(time, "base_link")
        report = ROSBAGS.new("ackermann_msgs/msg/AckermannDriveStamped", header=header, drive=drive)
        yield time, "/vehicle/report", report


def convert(folder: Path, bag: Path) -> None:
    entries = sorted([*motion(folder), *radar(folder)], key=lambda entry: entry[0])
    start = entries[0][0]
    mounts = (
        Transform(start, "base_link", "radar", RADAR, (1.0, 0.0, 0.0, 0.0), static=True),
        Transform(start, "base_link", "imu", PHONE, (0.0, 1.0, 0.0, 0.0), static=True),
    )
    with closing(McapWriter(bag)) as writer:
        writer.add(start, "/tf_static", encode_transform(ROSBAGS, *mounts), latched=True)
        for entry in entries:
            writer.add(*entry)


def tabulate(folder: Path, table: Path) -> None:
    """The lead is the nearest moving track straight ahead, which suits only a straight road."""
    times, speeds = stream(folder, "CAN/speed")
    with table.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(("time", "speed", "gap", "lead_speed"))
        for time, scan in scans(folder):
            speed = np.interp(time, times, speeds)
            ahead = scan[(abs(scan[:, 1]) < HALF_LANE) & (speed + scan[:, 2] > 1.0)]
            lead = min(((gap, speed + closing) for gap, _, closing, *_ in ahead), default=())
            cells = [f"{value:.3f}" for value in (time - times[0], speed, *lead)]
            writer.writerow(cells if lead else [*cells, "", ""])


def is_tabulated(bag: Path, table: Path) -> bool:
    """Anyone's table may have these headings, so it must be to the letter, and have its bag."""
    row = rb"-?\d+\.\d{3}(,(-?\d+\.\d{3})?){3}\r\n"
    pattern = rb"time,speed,gap,lead_speed\r\n(%s)+" % row
    return bag.exists() and re.fullmatch(pattern, table.read_bytes()) is not None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("bag", type=Path, help="the .mcap file to write")
    parser.add_argument("--table", type=Path, help="also write speed and gap to this CSV file")
    arguments = parser.parse_args()
    targets = {arguments.bag: partial(is_converted, TOPICS)}
    if arguments.table:
        if arguments.table.resolve() == arguments.bag.resolve():
            parser.error("the bag and the table need different names")
        targets[arguments.table] = partial(is_tabulated, arguments.bag)
    try:
        with drafts(targets) as (bag_draft, *table_drafts):
            convert(arguments.folder, bag_draft)
            for draft in table_drafts:
                tabulate(arguments.folder, draft)
    except (InputError, OSError) as error:
        parser.error(str(error))
