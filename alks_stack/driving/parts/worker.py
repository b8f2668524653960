"""The process in which a user's class runs. Each answer is a value and a failure's description."""

import ctypes
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from itertools import zip_longest
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

from alks_stack.core.config import Config
from alks_stack.core.errors import InputError
from alks_stack.driving.parts.conforming import BadValueError, conformed
from alks_stack.driving.parts.loading import code_digest, constructor, load_class

_PR_SET_PDEATHSIG = 1
_LONGEST_MESSAGE = 200  # characters; it ends up on the driver's display


class Stage(NamedTuple):
    """A place in the pipeline that a user's class can take."""

    name: str  # its key in the `parts` settings
    method: Callable[..., Any]  # the protocol's
    check: Callable[..., None]  # gets the result and the arguments; raises BadValueError
    deadline: float  # s that a node which runs in real time waits for an answer


def serve(descriptor: int) -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)  # even if the part hangs
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The node handles Ctrl-C, and ends us.
    with Connection(descriptor) as pipe, suppress(EOFError, ConnectionError):
        stage, config = pipe.recv()
        started = False
        try:
            build, part, digest = _start(stage, config)
            started, result_type = True, get_type_hints(stage.method)["return"]
            pipe.send((digest, ""))
            arguments: tuple[Any, ...] = ()
            while True:
                if (changes := _next_call(pipe)) is None:
                    part = build()
                    continue
                arguments = _restored(changes, arguments)
                result = conformed(getattr(part, stage.method.__name__)(*arguments), result_type)
                stage.check(result, *arguments)
                pipe.send((result, ""))
        except Exception as error:  # noqa: BLE001 - Whatever a user's code raises is reported.
            pipe.send((None, _described(error, started=started)))
            while True:  # The node reads the failure with its next call, and then ends us.
                pipe.recv_bytes()


def abridged(arguments: tuple[Any, ...], before: tuple[Any, ...]) -> tuple[Any, ...]:
    """With an Ellipsis for each field that is the same object as in the call before.

    A map or an image then crosses once, and a part can tell a new message by its identity.
    """
    return _by_field(arguments, before, lambda new, old: ... if new is old else new)


def _restored(changes: tuple[Any, ...], before: tuple[Any, ...]) -> tuple[Any, ...]:
    return _by_field(changes, before, lambda new, old: old if new is ... else new)


def _by_field(
    arguments: tuple[Any, ...], before: tuple[Any, ...], choose: Callable[[Any, Any], Any]
) -> tuple[Any, ...]:
    return tuple(
        new._make(map(choose, new, old)) if hasattr(old, "_fields") else new
        for new, old in zip_longest(arguments, before)
    )


def _start(stage: Stage, config: Config) -> tuple[Callable[[], Any], Any, str]:
    name, _, pinned = getattr(config.parts, stage.name).partition("@")
    found = load_class(name, stage.method)
    digest = code_digest(name)
    if pinned and pinned != digest:
        raise InputError(f"its code is now version {digest}; it was edited, or this is a copy.")
    build = constructor(found, config, stage.name)
    return build, build(), digest


def _next_call(pipe: Connection) -> tuple[Any, ...] | None:
    """None asks for a new instance."""
    try:
        arguments: tuple[Any, ...] | None = pipe.recv()
    except (EOFError, ConnectionError):
        sys.exit()
    return arguments


def _described(error: Exception, *, started: bool) -> str:
    if isinstance(error, BadValueError):
        return f"it returned {error}"
    if isinstance(error, InputError) and not started:
        return str(error).rstrip(".")
    if started:
        traceback.print_exception(error)
    frames = traceback.extract_tb(error.__traceback__)
    ours = str(Path(__file__).parents[2])
    theirs = [f for f in frames if not f.filename.startswith((ours, "<"))]
    place = f" at {Path(theirs[-1].filename).name}, line {theirs[-1].lineno}" if theirs else ""
    text = " ".join(str(error).encode(errors="replace").decode().split())[:_LONGEST_MESSAGE]
    return f"it raised {type(error).__name__}{text and ': '}{text.rstrip('.')}{place}"
