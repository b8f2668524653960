"""Simulated seconds per second: the full stack and judge, beside the simulator with no stack."""

import sys
import time
from collections.abc import Callable
from functools import partial
from statistics import median

from alks_stack.core.function import Setup
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.runtime.graph.host import Host
from alks_stack.runtime.graph.lockstep import LockstepHost

TWO_VEHICLES = RunRequest("r157-4.3-irregular")


def speed(host: Callable[[Setup], Host]) -> float:
    start = time.perf_counter()
    simulated = run(TWO_VEHICLES, host).drive.frames[-1].t
    return simulated / (time.perf_counter() - start)


def main() -> int:
    pairs = [(speed(LockstepHost), speed(partial(LockstepHost, nodes=()))) for _ in range(7)]
    full, bare = (median(column) for column in zip(*pairs, strict=True))
    print(
        f"Full stack: {full:.0f} times real time. With no stack: {bare:.0f} ({bare / full:.1f}x)."
    )
    return int(full < 50)


if __name__ == "__main__":
    sys.exit(main())
