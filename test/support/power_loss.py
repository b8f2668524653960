"""Kills a process that writes events, again and again, and checks the store each time."""

import os
import random
import signal
import sys
import time
from itertools import count
from pathlib import Path
from typing import NamedTuple

from support.event_store import entries_of, fault_of, fill, node_for, pending

CAPACITY = 2500


class Tally(NamedTuple):
    kills: int
    inside_a_commit: int
    acknowledged: int
    lost: int
    doubled: int
    unverified: int


def kill_while_writing(path, kills, seed):
    """The store starts nearly full, so that most kills also meet it overwriting."""
    draw = random.Random(seed)
    acknowledged = CAPACITY - 20
    fill(path, range(1, acknowledged + 1), "simulation", capacity=CAPACITY)
    inside = lost = doubled = unverified = 0
    for _ in range(kills):
        acknowledged = _one_life(path, acknowledged, draw.uniform(0.0, 0.01))
        inside += Path(f"{path}-journal").exists()
        unverified += fault_of(path) is not None
        numbers = [entry.number for entry in entries_of(path)]
        newest = max(numbers[-1], acknowledged)
        lost += len(set(range(max(newest - CAPACITY, 0) + 1, acknowledged + 1)) - set(numbers))
        doubled += len(numbers) - len(set(numbers))
    return Tally(kills, inside, acknowledged, lost, doubled, unverified)


def _one_life(path, acknowledged, lifetime):
    reader, writer = os.pipe()
    child = os.fork()
    if child == 0:
        try:
            _write_for_ever(path, acknowledged, writer)
        finally:
            os._exit(1)
    os.close(writer)
    with os.fdopen(reader) as answers:
        first = answers.readline()
        time.sleep(lifetime)
        os.kill(child, signal.SIGKILL)
        _, status = os.waitpid(child, 0)
        assert os.WIFSIGNALED(status), "the writer ended by itself"
        return int([first, *answers][-1])


def _write_for_ever(path, acknowledged, pipe):
    node = node_for(path, "simulation", capacity=CAPACITY)
    for step in count():
        batch = range(acknowledged + 1, acknowledged + 2 + step % 3)
        (status,) = node.step(step * 0.05, events=pending(batch))
        assert status.healthy, status.problem
        acknowledged = status.stored
        os.write(pipe, b"%d\n" % acknowledged)


if __name__ == "__main__":
    print(*kill_while_writing(Path(sys.argv[1]), int(sys.argv[2]), seed=157))  # noqa: T201
