"""KITTI's clouds, poses and labels, moved into base_link."""

from math import atan2, cos, sin
from typing import NamedTuple

import numpy as np

from alks_stack.core.config import load_config
from alks_stack.core.geometry.plane import advance, wrap_angle
from alks_stack.core.types.raw import PointCloud
from alks_stack.core.types.vehicle import Odometry

LIDAR = np.array([0.81, 0.0, 1.73])  # m from base_link, by KITTI's drawing of its car
POINT = np.dtype([(name, "f4") for name in ("x", "y", "z", "intensity")])
ROAD_USERS = {"Car", "Van", "Truck", "Pedestrian", "Person_sitting", "Cyclist", "Tram"}


class Label(NamedTuple):
    name: str
    x: float
    y: float
    heading: float
    length: float
    width: float
    height: float
    bottom: float


def config():
    mount = dict(zip("xyz", LIDAR.tolist(), strict=True), frame="velodyne")
    return load_config(values={"perception": {"mounts": [mount], "lidar": {"enabled": True}}})


def read_points(file):
    packed = np.load(file)
    return np.c_[np.cumsum(packed["dxyz_mm"], axis=1).T / 1000, packed["intensity"] / 100].astype(
        "f4", order="C"
    )


def as_cloud(stamp, points):
    return PointCloud(stamp, "velodyne", points.view(POINT).ravel())


def road_drive(data):
    """Odometry and points of each frame of odometry sequence 04."""
    folder = data / "lidar/kitti_odom04_road"
    times = np.loadtxt(folder / "times.txt")
    camera = np.loadtxt(folder / "poses.txt").reshape(-1, 3, 4)
    heading = -np.arctan2(camera[:, 0, 2], camera[:, 2, 2])
    x, y = camera[:, 2, 3] - 1.08 * np.cos(heading), -camera[:, 0, 3] - 1.08 * np.sin(heading)
    speed = np.hypot(np.gradient(x, times), np.gradient(y, times))
    rows = np.c_[times, x, y, heading, speed, 0 * x, np.gradient(heading, times)].tolist()
    files = sorted(folder.glob("velodyne/*.npz"))
    return [(Odometry(*row), read_points(file)) for row, file in zip(rows, files, strict=True)]


def town_drive(data):
    """Odometry, points and labels of each frame of raw drive 0005."""
    folder = data / "lidar/kitti_0005_city"
    calibration = _calibration(folder / "calib_tracking.txt")
    lines = [line.split() for line in (folder / "labels_tracking.txt").read_text().splitlines()]
    frames, pose, period = [], (0.0, 0.0, 0.0), 0.1033
    files = sorted(folder.glob("velodyne/*.npz"))
    for n, (row, file) in enumerate(zip(np.loadtxt(folder / "oxts.txt"), files, strict=True)):
        speed, yaw_rate = float(row[8]), float(row[22])
        pose = advance(*pose, speed * period, yaw_rate * period)
        own = [words for words in lines if int(words[0]) == n and words[2] in ROAD_USERS]
        labels = [_label(f"{words[2]} {words[1]}", words[2:], calibration) for words in own]
        frames.append(
            (Odometry(n * period, *pose, speed, 0.0, yaw_rate), read_points(file), labels)
        )
    return frames


def single_frames(data):
    """Points and labels of the object benchmark's frames."""
    folder = data / "lidar/kitti_object_frames"
    for file in sorted(folder.glob("label_2/*.txt")):
        calibration = _calibration(folder / "calib" / file.name)
        lines = [line.split() for line in file.read_text().splitlines()]
        own = [words for words in lines if words and words[0] in ROAD_USERS]
        cloud = folder / "velodyne" / f"{file.stem}.npz"
        if cloud.exists():
            points = read_points(cloud)
        else:
            points = np.fromfile(cloud.with_suffix(".bin"), "f4").reshape(-1, 4)
        yield points, [_label(f"{words[0]} in {file.stem}", words, calibration) for words in own]


def points_in(label, points):
    """The returns inside a label's box, in base_link."""
    placed = points[:, :3] + LIDAR
    dx, dy, dz = (placed - (label.x, label.y, label.bottom)).T
    c, s = cos(label.heading), sin(label.heading)
    along, across = np.abs(c * dx + s * dy), np.abs(c * dy - s * dx)
    inside = (along <= label.length / 2) & (across <= label.width / 2)
    return placed[inside & (dz >= 0) & (dz <= label.height)]


def _calibration(file):
    """From the rectified camera to the lidar."""
    rows = {w[0].rstrip(":"): w[1:] for w in map(str.split, file.read_text().splitlines()) if w}
    rectify, to_camera = np.eye(4), np.eye(4)
    rectify[:3, :3] = np.array(rows.get("R0_rect") or rows["R_rect"], float).reshape(3, 3)
    to_camera[:3] = np.array(rows.get("Tr_velo_to_cam") or rows["Tr_velo_cam"], float).reshape(3, 4)
    return np.linalg.inv(rectify @ to_camera)


def _label(name, words, to_lidar):
    height, width, length, *bottom, turn = map(float, words[8:15])
    x, y, z = (to_lidar @ (*bottom, 1.0))[:3] + LIDAR
    dx, dy, _ = to_lidar[:3, :3] @ (cos(turn), 0.0, -sin(turn))
    return Label(name, x, y, wrap_angle(atan2(dy, dx)), length, width, height, z)
