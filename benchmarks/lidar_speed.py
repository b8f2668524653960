"""From a cloud to tracks, beside Patchwork++ and DBSCAN: CPU time, one thread, cloud by cloud."""

import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median
from time import thread_time

import numpy as np
import pypatchworkpp
from common import DATA
from numpy.typing import NDArray
from sklearn.cluster import DBSCAN
from threadpoolctl import threadpool_limits

from alks_stack.core.function import Setup
from alks_stack.core.types.vehicle import Odometry
from alks_stack.driving.perception.perception import Perception

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from support import kitti

MOST_SHARE, MOST_GROWTH = 0.5, 12.0
CLUSTERED_EVERY = 5  # clouds; DBSCAN is slow
JITTER = 0.02  # m, so that the added points are no mere copies

Points = NDArray[np.float32]


def timed(work: Callable[..., object], *arguments: object, **options: object) -> float:
    start = thread_time()
    work(*arguments, **options)
    return 1e3 * (thread_time() - start)


def ours(perception: Perception, odometry: Odometry, points: Points) -> float:
    cloud = kitti.as_cloud(odometry.stamp, points)
    return timed(perception.step, odometry.stamp, odometry=odometry, lidar=(cloud,))


def side_by_side(name: str, frames: list[tuple]) -> bool:
    perception = Perception(Setup(kitti.config()))
    peer = pypatchworkpp.patchworkpp(pypatchworkpp.Parameters())
    own, ground, both = [], [], []
    for n, (odometry, points, *_) in enumerate(frames):
        own.append(ours(perception, odometry, points))
        ground.append(timed(peer.estimateGround, points))
        if n % CLUSTERED_EVERY == 0:
            both.append(ground[-1] + timed(DBSCAN(0.5, min_samples=5).fit, peer.getNonground()))
    share = median(own) / median(ground)
    print(
        f"{name}, {median(len(frame[1]) for frame in frames):,.0f} points: ours"
        f" {median(own):.1f} ms (first {own[0]:.1f}, longest {max(own):.1f}), Patchwork++"
        f" {median(ground):.1f} ms, with DBSCAN (0.5 m, 5 points) {median(both):.0f} ms;"
        f" share {share:.2f}"
    )
    return share <= MOST_SHARE


def growth(frames: list[tuple]) -> bool:
    rng, times = np.random.default_rng(0), {}
    for factor in (0.1, 1, 10):
        perception, each = Perception(Setup(kitti.config())), []
        for odometry, points in frames:
            if factor > 1:
                sized = np.repeat(points, factor, axis=0)
                sized += JITTER * rng.standard_normal(sized.shape, np.float32)
            else:
                sized = points[:: round(1 / factor)].copy()
            each.append(ours(perception, odometry, sized))
        times[factor] = median(each)
    ratios = times[1] / times[0.1], times[10] / times[1]
    print(
        "A tenth, all and ten times the points:",
        ", ".join(f"{t:.1f}" for t in times.values()),
        end="",
    )
    print(f" ms; factors {ratios[0]:.1f} and {ratios[1]:.1f}")
    return max(ratios) <= MOST_GROWTH


def main() -> None:
    road = kitti.road_drive(DATA)
    with threadpool_limits(1):
        good = side_by_side("KITTI odometry 04", road)
        good &= side_by_side("KITTI raw 0005", kitti.town_drive(DATA))
        good &= growth(road[:12])
    sys.exit(not good)


if __name__ == "__main__":
    main()
