"""Camera lanes on the public pictures: lines found, error against CARLA's truth, time per image.

python benchmarks/camera_lanes.py [--overlays DIR]
"""

# ruff: noqa: E402
import argparse
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from statistics import median

sys.path[:0] = [str(Path(__file__).resolve().parents[1] / part) for part in ("", "test")]

import cv2
import numpy as np
from common import DATA
from support import camera_data as data

from alks_stack.core.config import Config
from alks_stack.driving.perception.camera.lanes import CameraLanes

Pictures = Iterable[tuple[str, np.ndarray]]


def share_found(
    title: str, camera: data.Camera, pictures: Pictures, overlays: Path | None, *, tracked: bool
) -> float:
    finder, found, ours, baseline = CameraLanes(Config()), [], [], []
    for number, (name, pixels) in enumerate(pictures):
        start = time.process_time()
        lanes, seen = camera.look(pixels, finder if tracked else None, number / 25)
        middle = time.process_time()
        cv2.HoughLinesP(cv2.Canny(pixels[len(pixels) // 2 :], 50, 150), 2, np.pi / 180, 40)
        ours.append(middle - start)
        baseline.append(time.process_time() - middle)
        found.append(data.both_lines_found(seen, pixels, lanes))
        if overlays:
            cv2.imwrite(str(overlays / f"{name}.png"), data.overlay(seen, pixels, lanes))
    print(
        f"{title}: both lines in {sum(found)} of {len(found)}; {1e3 * median(ours):.1f} ms of CPU"
        f" each, beside {1e3 * median(baseline):.1f} ms for Canny and Hough on the lower half"
    )
    return sum(found) / len(found)


def carla_error(overlays: Path | None) -> float:
    pixels = cv2.imread(str(DATA / "camera/lanes_carla_simulated/image.png"))
    lanes, seen = data.carla_camera().look(pixels)
    left, right = (errors.max() for errors in data.carla_errors(DATA, lanes))
    print(f"CARLA frame, worst error from 0 to 40 m: left {left:.3f} m, right {right:.3f} m")
    if overlays:
        cv2.imwrite(str(overlays / "carla.png"), data.overlay(seen, pixels, lanes))
    return max(left, right)


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--overlays", type=Path, help="write each picture with its lane here")
    folder = parser.parse_args().overlays
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    cv2.setNumThreads(1)

    def frames() -> Pictures:
        return ((f"video_{n:03}", pixels) for n, pixels in enumerate(data.video_frames(DATA)))

    stills = data.stills(DATA / "camera/lanes_udacity").items()
    others = data.stills(DATA / "camera/lanes_udacity_video").items()
    calibrated, guessed = data.udacity_camera(DATA), data.video_camera()
    met = [
        share_found("Udacity stills", calibrated, stills, folder, tracked=False) == 1,
        share_found("Udacity video, tracked", guessed, frames(), folder, tracked=True) >= 0.98,
        carla_error(folder) <= 0.15,
    ]
    share_found("Udacity video, each frame alone", guessed, frames(), None, tracked=False)
    share_found("The video's six stills", guessed, others, folder, tracked=False)
    return all(met)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
