"""`alks sweep` on one core and on two, and its memory at 1,000 and at 10,000 cases."""

import csv
import os
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple


class Cost(NamedTuple):
    """Of one sweep."""

    rate: float  # simulated seconds per second, start-up and report included
    megabytes: float  # the peak of the largest process


def cost(cases: int, jobs: int) -> Cost:
    with TemporaryDirectory() as out:
        options = ["--sample", str(cases), "--jobs", str(jobs), "--out", out]
        command = [sys.executable, "-m", "alks_stack", "sweep", "cut-in-low", *options]
        quiet = [(os.POSIX_SPAWN_OPEN, fd, os.devnull, os.O_WRONLY, 0) for fd in (1, 2)]
        start = time.perf_counter()
        usage = os.wait4(os.posix_spawn(command[0], command, os.environ, file_actions=quiet), 0)[2]
        elapsed = time.perf_counter() - start
        with (Path(out) / "cases.csv").open() as file:
            simulated = sum(float(row["simulated_s"]) for row in csv.DictReader(file))
    result = Cost(simulated / elapsed, usage.ru_maxrss / 1024)
    print(
        f"{cases} cases, {jobs} jobs: {result.rate:.0f} s/s, {result.megabytes:.0f} MB", flush=True
    )
    return result


def main() -> int:
    one, two, long = cost(1000, 1), cost(1000, 2), cost(10_000, 2)
    scaling, growth = two.rate / one.rate, long.megabytes / two.megabytes
    print(f"Two cores over one: {scaling:.2f}. Memory, 10,000 cases over 1,000: {growth:.2f}.")
    return int(one.rate < 50 or scaling < 1.7 or growth > 1.1)


if __name__ == "__main__":
    sys.exit(main())
