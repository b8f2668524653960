"""Runs a function over many items in worker processes, losing only the item that goes wrong."""

import os
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from multiprocessing import get_context
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Crash(NamedTuple):
    """In place of an answer: the function raised, or its process died."""

    why: str


def attempt(function: Callable[[Item], Answer], item: Item) -> Answer | Crash:
    try:
        return function(item)
    except Exception as error:  # noqa: BLE001 - Reported with its item, and the rest go on.
        return Crash(f"{type(error).__name__}: {error}")


def completed(
    function: Callable[[Item], Answer], items: Iterable[Item], jobs: int | None = None
) -> Iterator[tuple[Item, Answer | Crash]]:
    """Each item with its answer, as they finish. One job runs in this process.

    Items are drawn only as workers come free, so memory does not grow with their number.
    """
    jobs = jobs or len(os.sched_getaffinity(0))
    if jobs == 1:
        yield from ((item, attempt(function, item)) for item in items)
        return
    busy: dict[Any, _Worker] = {}
    workers: list[_Worker] = []
    try:
        for item in items:
            if len(busy) < jobs:
                workers.append(worker := _Worker(function))
                worker.give(item)
                busy[worker.pipe] = worker
                continue
            worker = busy.pop(wait(list(busy))[0])
            done = worker.take()
            worker.give(item)
            busy[worker.pipe] = worker
            yield done
        while busy:
            yield busy.pop(wait(list(busy))[0]).take()
    finally:
        for worker in workers:
            worker.end()


class _Worker:
    """One process with one item at a time, so that a death is laid to the right item."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self._item: Any = None
        self._start()

    def _start(self) -> None:
        # Not forked: the caller may have threads, such as a progress bar's.
        context = get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(self._function, theirs), daemon=True)
        self._process.start()
        theirs.close()

    def give(self, item: object) -> None:
        if self.pipe.closed:
            self._start()
        self._item = item
        with suppress(ConnectionError):  # `take` reports the death
            self.pipe.send(item)

    def take(self) -> tuple[Any, Any]:
        try:
            return self._item, self.pipe.recv()
        except (EOFError, ConnectionError):
            self.end()
            return self._item, Crash(f"its process died with status {self._process.exitcode}")

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _serve(function: Callable[[Any], Any], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller, who then ends us
    with suppress(EOFError, ConnectionError):  # the caller has gone
        while True:
            pipe.send(attempt(function, pipe.recv()))
