"""Turns a KITTI drive into an MCAP bag of standard messages, for `alks replay`.

    python examples/kitti_to_bag.py SEQUENCE_FOLDER drive.mcap

The folder holds velodyne/ (.bin as KITTI ships them, or .npz with `dxyz_mm` and `intensity`), and
either poses.txt, times.txt and calib.txt of the odometry benchmark, or the GPS/IMU rows of a raw
drive: oxts.txt, oxts_timestamps.txt, velodyne_timestamps.txt and calib_imu_to_velo.txt. A raw
drive in KITTI's own layout (velodyne_points/, oxts/, calibration one folder up) works too.
"""

import argparse
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
from conversion_output import drafts, is_converted
from numpy.typing import NDArray

from alks_stack.core.errors import InputError
from alks_stack.core.types.raw import Imu, PointCloud, Transform
from alks_stack.core.types.vehicle import Odometry
from alks_stack.runtime import conversions
from alks_stack.runtime.conversions.rosbags_backend import ROSBAGS
from alks_stack.runtime.recordings.mcap_writer import McapWriter

Array = NDArray[np.float64]
Entry = tuple[str, Odometry | Imu | PointCloud | Transform]

TOPICS = ("/tf_static", "/odom", "/imu", "/velodyne_points")
# From base_link, by KITTI's drawing of the car. The GPS/IMU unit is over the rear axle.
LIDAR = np.array([0.81, 0.0, 1.73])
NO_TURN = (1.0, 0.0, 0.0, 0.0)
EARTH_RADIUS = 6_378_137.0
POINT = np.dtype([(name, "<f4") for name in ("x", "y", "z", "intensity")])


def read_cloud(file: Path) -> NDArray[np.void]:
    if file.suffix == ".bin":
        return np.fromfile(file, POINT)
    with np.load(file) as packed:
        rows = np.c_[np.cumsum(packed["dxyz_mm"], axis=1).T / 1000, packed["intensity"] / 100]
    return np.ascontiguousarray(rows, "<f4").view(POINT).ravel()


def read_times(file: Path) -> Array:
    lines = [line.replace(" ", "T") for line in file.read_text().splitlines() if line]
    return np.array(lines, "datetime64[ns]").astype(np.int64) / 1e9


def calibration(file: Path, key: str) -> Array:
    lines = dict(line.split(":", 1) for line in file.read_text().splitlines() if ":" in line)
    return np.array(lines[key].split(), float)


def homogeneous(rows: Array) -> Array:
    return np.vstack((rows.reshape(3, 4), (0, 0, 0, 1)))


def benchmark_motion(folder: Path, times: Array) -> Iterator[Entry]:
    """The benchmark gives the camera's poses, so the speeds are their differences."""
    camera_from_lidar = homogeneous(calibration(folder / "calib.txt", "Tr"))
    camera_from_base = camera_from_lidar @ homogeneous(np.c_[np.eye(3), -LIDAR])
    cameras = np.array([homogeneous(row) for row in np.loadtxt(folder / "poses.txt")])
    poses = np.linalg.inv(camera_from_base) @ cameras @ camera_from_base
    x, y = poses[:, 0, 3], poses[:, 1, 3]
    heading = np.unwrap(np.arctan2(poses[:, 1, 0], poses[:, 0, 0]))
    vx, vy, yaw_rate = (np.gradient(values, times) for values in (x, y, heading))
    speed = vx * np.cos(heading) + vy * np.sin(heading)
    lateral = vy * np.cos(heading) - vx * np.sin(heading)
    for row in np.c_[times, x, y, heading, speed, lateral, yaw_rate].tolist():
        yield "/odom", Odometry(*row)


def raw_motion(rows: Array, times: Array, imu_from_lidar: Array) -> Iterator[Entry]:
    """The columns are those of KITTI's dataformat.txt."""
    imu = LIDAR + imu_from_lidar
    yield "/tf_static", Transform(times[0], "base_link", "imu", tuple(imu), NO_TURN, static=True)
    latitude, longitude, heading = np.radians(rows[:, 0]), np.radians(rows[:, 1]), rows[:, 5]
    east = EARTH_RADIUS * np.cos(latitude[0]) * (longitude - longitude[0])
    north = EARTH_RADIUS * (latitude - latitude[0])
    x = east - imu[0] * np.cos(heading) + imu[1] * np.sin(heading)
    y = north - imu[0] * np.sin(heading) - imu[1] * np.cos(heading)
    yaw_rate = rows[:, 22]
    speed, lateral = rows[:, 8] + yaw_rate * imu[1], rows[:, 9] - yaw_rate * imu[0]
    motion = np.c_[times, x, y, heading, speed, lateral, yaw_rate]
    for state, row in zip(motion.tolist(), rows.tolist(), strict=True):
        yield "/odom", Odometry(*state)
        yield "/imu", Imu(state[0], "imu", tuple(row[11:14]), tuple(row[17:20]))


def first_of(folder: Path, *names: str) -> Path:
    for name in names:
        if (folder / name).exists():
            return folder / name
    raise FileNotFoundError(f"{folder}: has no {' and no '.join(names)}")


def entries(folder: Path) -> Iterator[Entry]:
    files = sorted(first_of(folder, "velodyne", "velodyne_points/data").glob("*.[bn][ip][nz]"))
    if (folder / "poses.txt").exists():
        times = np.loadtxt(folder / "times.txt")
        motion = list(benchmark_motion(folder, times))
    else:
        times = read_times(
            first_of(folder, "velodyne_timestamps.txt", "velodyne_points/timestamps.txt")
        )
        oxts = first_of(folder, "oxts.txt", "oxts/data")
        rows = np.vstack([np.loadtxt(file) for file in sorted(oxts.glob("*.txt")) or [oxts]])
        oxts_times = read_times(first_of(folder, "oxts_timestamps.txt", "oxts/timestamps.txt"))
        mounting = first_of(folder, "calib_imu_to_velo.txt", "../calib_imu_to_velo.txt")
        motion = list(raw_motion(rows, oxts_times, calibration(mounting, "T")))
    mount = Transform(times[0], "base_link", "velodyne", tuple(LIDAR), NO_TURN, static=True)
    yield "/tf_static", mount
    motion.sort(key=lambda entry: entry[1].stamp)
    for file in files:
        time = float(times[int(file.stem)])
        while motion and motion[0][1].stamp <= time:
            yield motion.pop(0)
        yield "/velodyne_points", PointCloud(time, "velodyne", read_cloud(file))
    yield from motion


def convert(folder: Path, bag: Path) -> None:
    with closing(McapWriter(bag)) as writer:
        for topic, value in entries(folder):
            message = conversions.encoder(type(value), ROSBAGS)(value)
            writer.add(value.stamp, topic, message, latched=topic == "/tf_static")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("bag", type=Path, help="the .mcap file to write")
    arguments = parser.parse_args()
    try:
        with drafts({arguments.bag: partial(is_converted, TOPICS)}) as (draft,):
            convert(arguments.folder, draft)
    except (InputError, OSError) as error:
        parser.error(str(error))
