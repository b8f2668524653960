"""Peak memory of `alks replay` on bags of growing length, each in a process of its own.

The drive is made up: a lead and three neighbours in an object list, odometry, and a lidar that
sees bare ground. The page's budgets fill up within the shorter bag.
"""

import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from alks_stack.core import topics
from alks_stack.core.topics import Published
from alks_stack.core.types.objects import Detection, DetectionList, ObjectClass
from alks_stack.core.types.raw import PointCloud
from alks_stack.core.types.vehicle import Odometry
from alks_stack.runtime.recordings.mcap_writer import McapWriter

MINUTES = (5, 20)
MOST_GROWTH = 1.05
SPEED = 15.0  # m/s

REPLAY = """
from alks_stack.evaluation.replay.bag_replay import ReplayRequest, replay
assert replay(ReplayRequest(bag), bag.with_suffix("")).result.verdict == "pass"
"""
BASELINE = """
from alks_stack.runtime.recordings.bags.bag import open_bag
with open_bag(bag) as opened:
    kept = list(opened.records({topic.name for topic in opened.topics}))
"""


def write_drive(path: Path, minutes: int) -> None:
    places = ((40.0, 0.0), (20.0, 3.5), (-15.0, 3.5), (60.0, -3.5))
    cars = tuple(
        Detection(*place, 0.0, 4.5, 1.8, 1.5, SPEED, 0.0, ObjectClass.CAR) for place in places
    )
    ranges, turns = np.meshgrid(np.linspace(4, 40, 32), np.radians(np.arange(360)))
    ground = np.zeros(ranges.size, [(axis, "f4") for axis in "xyz"])
    ground["x"], ground["y"] = (ranges * np.cos(turns)).ravel(), (ranges * np.sin(turns)).ravel()
    with closing(McapWriter(path)) as writer:
        for step in range(minutes * 1200):
            t = step / 20
            inputs = [
                (topics.ODOMETRY, Odometry(t, SPEED * t, 0.0, 0.0, SPEED, 0.0, 0.0)),
                (topics.OBJECTS, DetectionList(t, "base_link", "fusion", cars)),
                (topics.LIDAR, PointCloud(t, "base_link", ground)),
            ]
            writer.add_log(Published(t, *pair) for pair in inputs[: 2 if step % 2 else 3])


def peak(code: str, bag: Path) -> float:
    """In MB. The kernel's own figure for a child would include what this process has used."""
    program = (
        f"import sys, pathlib; bag = pathlib.Path(sys.argv[1])\n{code}"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", program, bag])) / 1000  # noqa: S603


def main() -> int:
    peaks = []
    with TemporaryDirectory() as folder:
        write_drive(Path(folder) / "warm.mcap", 1)  # Compiling the lidar code takes memory too.
        peak(REPLAY, Path(folder) / "warm.mcap")
        for minutes in MINUTES:
            bag = Path(folder) / f"{minutes}.mcap"
            write_drive(bag, minutes)
            peaks.append(peak(REPLAY, bag))
            kept = peak(BASELINE, bag)
            print(f"{minutes:3} min: replay {peaks[-1]:.0f} MB; every message kept {kept:.0f} MB")
    growth = peaks[-1] / peaks[0]
    print(f"{MINUTES[-1] // MINUTES[0]} times the length takes {growth:.3f} times the memory")
    return int(growth > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
