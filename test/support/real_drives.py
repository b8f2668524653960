"""Perception and the AEBS over real recordings, scored against their labels."""

import subprocess
import sys
from math import cos, hypot, inf, sin
from statistics import median
from typing import NamedTuple

import numpy as np
from support import kitti

from alks_stack.core import topics
from alks_stack.core.config import load_config
from alks_stack.core.function import Setup
from alks_stack.core.geometry.plane import overlap, rotate
from alks_stack.core.parsing.files import share_directory
from alks_stack.core.types.vehicle import Odometry
from alks_stack.runtime.graph.lockstep import LockstepHost
from alks_stack.runtime.graph.table import NODES
from alks_stack.runtime.recordings.bags.bag import open_bag
from alks_stack.runtime.recordings.bags.player import Player

REACH, LEAST_POINTS = 40.0, 20
CONFIRMATION = 3  # clouds that an object must have been in, before a track is expected
SPAN = 3  # frames to either side, over which a label's speed is taken


class Score(NamedTuple):
    name: str
    face_error: float  # m; inf if it was not found
    speed_error: float | None = None  # m/s


def _host(config):
    return LockstepHost(Setup(config), [n for n in NODES if n.name in ("perception", "aebs")])


def _seen(host):
    entries = [entry for entry in host.log if entry.topic in (topics.WORLD, topics.AEBS_STATUS)]
    worlds = [entry.message for entry in entries if entry.topic is topics.WORLD]
    return worlds, sum(bool(e.message.state) for e in entries if e.topic is topics.AEBS_STATUS)


def lidar_drive(frames):
    """The worlds, and the number of cycles in which the AEBS warned or braked."""
    host = _host(kitti.config())
    for odometry, points, *_ in frames:
        host.publish(odometry.stamp, topics.ODOMETRY, odometry)
        host.publish(odometry.stamp, topics.LIDAR, kitti.as_cloud(odometry.stamp, points))
        host.tick(odometry.stamp)
    return _seen(host)


def radar_drive(data, scratch):
    """As `lidar_drive`, for the comma2k19 segment by way of a bag."""
    script = share_directory() / "examples/comma2k19_to_bag.py"
    segment, bag = data / "drives/comma2k19_segment", scratch / "drive.mcap"
    subprocess.run([sys.executable, script, segment, bag], check=True, stdout=subprocess.DEVNULL)
    config = load_config()
    host = _host(config)
    with open_bag(scratch / "drive.mcap") as bag:
        for now, topic, message in Player(bag, config).inputs():
            host.publish(now, topic, message)
            if topic is topics.OBJECTS:
                host.tick(now)
    return _seen(host)


def in_base_link(world):
    ego = world.ego
    places = (rotate(t.x - ego.x, t.y - ego.y, -ego.heading) for t in world.tracks)
    return [
        track._replace(x=x, y=y, heading=track.heading - ego.heading)
        for track, (x, y) in zip(world.tracks, places, strict=True)
    ]


def leads(worlds):
    """The identity of the nearest track straight ahead in each world; None where there is none."""
    ahead = ([t for t in in_base_link(w) if t.x > 4 and abs(t.y) < 1.6] for w in worlds)
    return [min(tracks, key=lambda t: t.x).id if tracks else None for tracks in ahead]


def _nearest_face(box):
    """From the lidar."""
    along, across = rotate(kitti.LIDAR[0] - box.x, -box.y, -box.heading)
    return hypot(max(abs(along) - box.length / 2, 0), max(abs(across) - box.width / 2, 0))


def _counts(label, points):
    return hypot(label.x, label.y) <= REACH and len(kitti.points_in(label, points)) >= LEAST_POINTS


def _share(track, returns):
    dx, dy = returns[:, 0] - track.x, returns[:, 1] - track.y
    c, s = cos(track.heading), sin(track.heading)
    along, across = np.abs(c * dx + s * dy), np.abs(c * dy - s * dx)
    return np.mean((along < track.length / 2 + 0.2) & (across < track.width / 2 + 0.2))


def _match(label, points, tracks):
    """Found means that one track's box holds half of the label's returns or more."""
    returns = kitti.points_in(label, points)
    touching = [track for track in tracks if overlap(track, label)]
    best = max(touching, key=lambda track: _share(track, returns), default=None)
    return best if best and _share(best, returns) >= 0.5 else None


def _face_error(label, track):
    return abs(_nearest_face(track) - _nearest_face(label)) if track else inf


def still_scores(frames):
    """Each single frame is shown as a scene that stands still, until tracks are confirmed."""
    scores = []
    for points, labels in frames:
        repeats = [(Odometry(0.1 * n, *[0.0] * 6), points) for n in range(CONFIRMATION)]
        tracks = lidar_drive(repeats)[0][-1].tracks
        wanted = [label for label in labels if _counts(label, points)]
        scores += [Score(w.name, _face_error(w, _match(w, points, tracks))) for w in wanted]
    return scores


def drive_scores(frames, worlds):
    """Every label of every frame but the first two, in which nothing can be confirmed."""
    places = {}
    for n, (odometry, _, labels) in enumerate(frames):
        for label in labels:
            x, y = rotate(label.x, label.y, odometry.heading)
            places[label.name, n] = np.array((odometry.x + x, odometry.y + y, odometry.stamp))
    scores = []
    for n in range(CONFIRMATION - 1, len(frames)):
        _, points, labels = frames[n]
        for label in (label for label in labels if _counts(label, points)):
            track, speed_error = _match(label, points, in_base_link(worlds[n])), None
            ends = [places.get((label.name, n + step)) for step in (-SPAN, SPAN)]
            if track and ends[0] is not None and ends[1] is not None:
                dx, dy, dt = ends[1] - ends[0]
                speed_error = abs(hypot(track.vx, track.vy) - hypot(dx, dy) / dt)
            scores.append(Score(f"{label.name}, frame {n}", _face_error(label, track), speed_error))
    return scores


def figures(scores):
    """The share found, and the median errors of the nearest face and of the speed."""
    found = [score for score in scores if score.face_error < inf]
    speeds = [score.speed_error for score in found if score.speed_error is not None]
    faces = median(score.face_error for score in found)
    return len(found) / len(scores), faces, median(speeds) if speeds else None
