"""The event store: appending, verifying, and surviving kills.

python benchmarks/dssad.py [--folder DIR] [--entries N] [--kills N]
"""

# ruff: noqa: E402
import argparse
import sqlite3
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

sys.path[:0] = [str(Path(__file__).resolve().parents[1] / part) for part in ("", "test")]

from support.event_store import fill, node_for, pending, tamper
from support.power_loss import kill_while_writing

from alks_stack.driving.dssad.store import DURABILITY

WRITE_AHEAD = ("PRAGMA journal_mode = WAL", "PRAGMA synchronous = FULL")
ROW = "x" * 250  # as long as an entry

# The child reports its own peak: the kernel's count would include the parent's at the fork.
VERIFY = """
import atexit, pathlib, sys
from alks_stack.cli.main import main
atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text()))
main(["dssad", "verify", sys.argv[1]])
"""


def bare_commit(path: Path, pragmas: tuple[str, ...]) -> Callable[[int], object]:
    db = sqlite3.connect(path, isolation_level=None)
    for statement in (*pragmas, "CREATE TABLE entries (sequence INTEGER PRIMARY KEY, text)"):
        db.execute(statement)
    return lambda number: db.execute("INSERT INTO entries VALUES (?, ?)", (number, ROW))


def append(path: Path, capacity: int) -> Callable[[int], object]:
    """From the node's input to its acknowledgement."""
    node = node_for(path, "simulation", capacity=capacity)

    def step(number: int) -> None:
        (status,) = node.step(0.0, events=pending([number], supervisor=8))
        if status.stored != number:
            raise RuntimeError(status.problem)

    return step


def time_appends(folder: Path, full: Path, capacity: int) -> bool:
    """In turns, so that all meet the same disk."""
    rivals = {
        "bare commit, same settings": bare_commit(folder / "bare.db", DURABILITY),
        "bare commit, write-ahead log": bare_commit(folder / "log.db", WRITE_AHEAD),
        "append": append(folder / "new.db", capacity),
        "append to a full store": append(full, capacity),
    }
    seconds: dict[str, list[float]] = {name: [] for name in rivals}
    for number in range(1, 501):
        for name, write in rivals.items():
            start = time.perf_counter()
            write(number)
            seconds[name].append(time.perf_counter() - start)
    base = median(seconds["bare commit, same settings"])
    for name, times in seconds.items():
        print(f"{name:30} {median(times) * 1e3:6.2f} ms  {median(times) / base:5.2f} x")
    return all(median(seconds[name]) <= 2 * base for name in rivals if name.startswith("append"))


def time_verify(label: str, path: Path, expected: str) -> bool:
    start = time.perf_counter()
    lines = subprocess.run(  # noqa: S603
        [sys.executable, "-c", VERIFY, path],
        capture_output=True,
        text=True,
        cwd=sys.path[0],
        check=False,
    ).stdout.splitlines()
    seconds = time.perf_counter() - start
    kilobytes = next(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
    print(f"{label:30} {seconds:6.2f} s  {kilobytes / 1024:4.0f} MB  {lines[0].partition(': ')[2]}")
    return expected in lines[0] and seconds < 20 and kilobytes < 200 * 1024


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", default=".", help="on the disk to be measured")
    parser.add_argument("--entries", type=int, default=100_000)
    parser.add_argument("--kills", type=int, default=1000)
    arguments = parser.parse_args()
    with TemporaryDirectory(dir=arguments.folder) as name:
        folder, count = Path(name).resolve(), arguments.entries
        full = fill(folder / "full.db", range(1, count + 1), "simulation", capacity=count)
        print(f"{count} entries take {full.stat().st_size / 1e6:.1f} MB")
        print(tally := kill_while_writing(folder / "killed.db", arguments.kills, seed=157))
        met = [tally.lost == tally.doubled == tally.unverified == 0]
        met.append(time_appends(folder, full, count))
        met.append(time_verify("verify", full, "intact"))
        tamper(full, f"UPDATE entries SET reason = 'forged' WHERE sequence = {count}")  # noqa: S608
        met.append(time_verify("verify, one entry edited", full, f"entry {count} "))
    return all(met)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
