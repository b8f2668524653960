"""Peak memory and CPU time of `alks audit` on made-up recordings, at quarter and full size.

A table's full size is the limit of 256 MiB, and a bag's is two hours. Near the end of each, one row
or one second is over the top speed, which the audit must find.
"""

import argparse
import gzip
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import count
from math import sin
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from alks_stack.core import topics
from alks_stack.core.topics import Published
from alks_stack.core.types.objects import Detection, DetectionList, ObjectClass
from alks_stack.core.types.vehicle import Odometry
from alks_stack.runtime.recordings.mcap_writer import McapWriter
from alks_stack.runtime.recordings.tables.table_text import MAX_BYTES

MOST_MEMORY = 2000  # MB
MOST_GROWTH = 1.5  # of the time per byte, from the quarter to the whole
BAG_SECONDS = 7200
SPEED, TOO_FAST = 15, 17  # m/s

NOISE = Random(0).gauss
Shape = tuple[str, Callable[[int, int], str]]  # the headings, and the rows of a step and a speed


def stop_and_go(step: int, speed: int) -> str:
    """Never calm, so every row is judged."""
    return f"{step / 10},{speed if speed > SPEED else 8 + 7 * sin(step / 40):.3f},30.000,0,15\n"


def traffic(step: int, speed: int) -> str:
    t = step / 10
    cars = (f"{t},car {n},{SPEED * t + 40 * n:.1f},{n % 2 * 3.5},{SPEED}\n" for n in range(1, 8))
    return f"{t},Ego,{SPEED * t:.1f},0,{speed}\n{''.join(cars)}"


SHAPES: dict[str, Shape] = {
    "narrow": ("time,speed,gap", lambda n, v: f"{n},{v},30\n"),  # 1 Hz for 200 days
    "high-rate": (
        "t [ms],speed,gap",
        lambda n, v: f"{n},{v + NOISE(0, 0.02):.2f},{NOISE(30, 0.1):.2f}\n",
    ),
    "gzip": (
        "time,speed,accel,gap,lead speed,mode",
        lambda n, v: (
            f"{n / 100},{v + sin(n / 900):.3f},{NOISE(0, 0.1):.3f},{NOISE(40, 0.1):.3f},15,on\n"
        ),
    ),
    "alternate": ("time,speed,gap", lambda n, v: f"{n / 10},{v},\n{n / 10 + 0.05:.2f},,30\n"),
    "pauses": ("time,speed,gap", lambda n, v: f"{n / 10 + n // 20_000 * 86_000},{v},30\n"),
    "tailgating": ("time,speed,gap", lambda n, v: f"{n / 10},{v},{NOISE(20, 0.1):.2f}\n"),
    "stop-and-go": ("time,speed,gap,lane,limit", stop_and_go),
    "traffic": ("time,entity,x,y,speed", traffic),
}

AUDIT = """
import resource, sys
from alks_stack import api
api.audit(sys.argv[1], out=sys.argv[2])
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
print(peak, sum(resource.getrusage(0)[:2]))
"""


def lines(shape: Shape, size: int) -> Iterator[str]:
    headings, row = shape
    left, sped = size - 1000, False
    yield f"{headings}\n"
    for step in count():
        speeding = not sped and left < size // 100
        text, sped = row(step, TOO_FAST + 1 if speeding else SPEED), sped or speeding
        if (left := left - len(text)) < 0:
            return
        yield text


def write_bag(path: Path, seconds: int) -> None:
    places = ((40.0, 0.0), (20.0, 3.5), (-15.0, 3.5), (60.0, -3.5))
    x = 0.0
    with closing(McapWriter(path)) as writer:
        for step in range(seconds * 20):
            t = step / 20
            speed = SPEED + max(TOO_FAST - SPEED - abs(t - seconds + 10) / 4, 0.0)
            x += speed / 20
            cars = tuple(
                Detection(*at, 0.0, 4.5, 1.8, 1.5, speed, 0.0, ObjectClass.CAR) for at in places
            )
            odometry = Published(t, topics.ODOMETRY, Odometry(t, x, 0.0, 0.0, speed, 0.0, 0.0))
            objects = Published(t, topics.OBJECTS, DetectionList(t, "base_link", "fusion", cars))
            writer.add_log((odometry, objects))


def measure(name: str, share: float) -> tuple[float, float, bool]:
    """The MB, the CPU seconds, and whether the excess of speed was found."""
    with TemporaryDirectory() as folder:
        path, out = Path(folder, "drive"), Path(folder, "out")
        if name == "bag":
            write_bag(path, round(BAG_SECONDS * share))
        else:
            with gzip.open(path, "wt", 1) if name == "gzip" else path.open("w") as file:
                file.writelines(lines(SHAPES[name], round(MAX_BYTES * share)))
        peak, seconds = subprocess.check_output([sys.executable, "-c", AUDIT, path, out]).split()  # noqa: S603
        checks = json.loads((out / "result.json").read_text())["checks"]
    found = any(c["subject"] == "top speed" and c["verdict"] == "fail" for c in checks)
    return int(peak) * 1024 / 1e6, float(seconds), found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", help=f"of {', '.join(SHAPES)} and bag; default: all")
    parser.add_argument("--share", type=float, default=1.0, help="of the full size")
    options, met = parser.parse_args(), True
    for name in options.shapes or (*SHAPES, "bag"):
        (_, quarter, _), (peak, whole, found) = (measure(name, options.share / n) for n in (4, 1))
        growth = whole / (4 * quarter)
        figures = f"{peak:5.0f} MB, {whole:5.0f} s, {growth:.2f} times a quarter's time per byte"
        print(f"{name:11}{figures}{'' if found else ', EXCESS MISSED'}", flush=True)
        met = met and found and peak < MOST_MEMORY and growth < MOST_GROWTH
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
