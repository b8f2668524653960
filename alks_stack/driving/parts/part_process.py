"""A node's end of the process in which a user's class runs."""

import json
import logging
import signal
import subprocess
import sys
import weakref
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from time import monotonic
from typing import Any, NoReturn, TypeVar

from alks_stack.core.errors import InputError
from alks_stack.core.function import Setup
from alks_stack.driving.parts.worker import Stage, abridged

_START_LIMIT = 120.0  # s to import and build it, which may load a model
_PROGRAM = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[2]);"
    f"from {Stage.__module__} import serve; serve(int(sys.argv[1]))"
)

_Part = TypeVar("_Part", bound="PartProcess")
_log = logging.getLogger(__name__)


class PartError(Exception):
    """A user's part has given no usable result. The message names it."""


class PartProcess:
    """A part that has failed stays failed. One that is merely late is asked again when it is free.

    It reads the wall clock only to give up on an answer, so lockstep runs stay reproducible.
    """

    def __init__(self, stage: Stage, setup: Setup) -> None:
        """Raises InputError unless the class can be loaded and built."""
        parts = setup.config.parts
        self._stage, self._name = stage.name, getattr(parts, stage.name).partition("@")[0]
        self._limit = parts.time_limit
        self._wait = min(stage.deadline, self._limit) if setup.real_time else self._limit
        self._failure, self._used = "", False
        self._asked_at: float | None = None  # of a call whose answer is outstanding
        self._sent: tuple[object, ...] = ()
        self._pipe, theirs = Pipe()
        path = json.dumps([*map(str, sys.path), str(Path(__file__).parents[3])])
        with theirs:
            command = [sys.executable, "-u", "-c", _PROGRAM, str(theirs.fileno()), path]
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()])  # noqa: S603
        self.close = weakref.finalize(self, _end, self._process)
        self._send((stage, setup.config))
        digest, failure = self._answer(_START_LIMIT) or (None, "it does not finish starting")
        if failure:
            self.close()
            stop = "" if failure.endswith("?") else "."
            raise InputError(f"parts.{stage.name}, {self._name}: {failure}{stop}")
        self.pinned_name = f"{self._name}@{digest}"

    def call(self, *arguments: object) -> Any:  # noqa: ANN401
        """The checked result of the protocol's method. Raises PartError."""
        if self._failure:
            raise PartError(self._failure)
        if self._asked_at is not None:
            self._collect(self._asked_at, 0.0)  # too old to use
        self._asked_at, self._used = monotonic(), True
        self._send(abridged(arguments, self._sent))
        self._sent = arguments
        return self._collect(self._asked_at, self._wait)

    def rebuild(self: _Part) -> _Part:
        """Asks for a new instance, without waiting for it."""
        if self._used and not self._failure:
            self._used = False
            self._send(None)
        return self

    def fail(self, reason: str) -> NoReturn:
        self._failure = self._sentence(reason)
        self._process.kill()
        _log.error("alks: %s.", self._failure)
        raise PartError(self._failure)

    def _collect(self, asked_at: float, wait: float) -> Any:  # noqa: ANN401
        if (answer := self._answer(wait)) is None:
            if wait == self._limit or monotonic() - asked_at > self._limit:
                self.fail(f"it has not answered for {self._limit:g} s")
            late = self._sentence(f"it has not answered within {self._wait:g} s")
            if wait:
                _log.warning("alks: %s.", late)
            raise PartError(late)
        self._asked_at, (result, failure) = None, answer
        return self.fail(failure) if failure else result

    def _answer(self, wait: float) -> tuple[Any, str] | None:
        try:
            return self._pipe.recv() if self._pipe.poll(wait) else None
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(wait)
            status = self._process.returncode or 0
            cause = f" ({signal.strsignal(-status)})" if status < 0 else ""
            return None, f"its process ended{cause}"

    def _send(self, message: object) -> None:
        with suppress(OSError):  # The answer tells what became of the process.
            self._pipe.send(message)

    def _sentence(self, reason: str) -> str:
        return f"the {self._stage} {self._name} has failed: {reason}"


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
