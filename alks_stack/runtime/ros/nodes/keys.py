"""Publishes the terminal's keys, and shows what the system makes of them."""

import os
import select
import termios
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic, sleep

from alks_stack.core import topics
from alks_stack.core.types.hmi import Hmi
from alks_stack.runtime.interfaces.joystick_cabin import JOY, KEYBOARD
from alks_stack.runtime.interfaces.keyboard import Keyboard
from alks_stack.runtime.ros.transport.dds_profile import live_environment
from alks_stack.runtime.ros.transport.domain import using_environment
from alks_stack.runtime.ros.transport.ports import Subscriber, isolated_node, message_class
from alks_stack.runtime.ros.transport.wait_set import drain

_PERIOD = 0.05  # s


@contextmanager
def _cbreak_mode(terminal: int) -> Iterator[None]:
    before = termios.tcgetattr(terminal)
    tty.setcbreak(terminal)
    try:
        yield
    finally:
        termios.tcsetattr(terminal, termios.TCSADRAIN, before)


def _status_line(hmi: Hmi) -> str:
    state = "off, ready" if hmi.ready and not hmi.mode else hmi.mode.name.lower()
    reason = f"refused: {hmi.refusal}" if hmi.refusal else hmi.cause
    return f"{state} ({reason})" if reason else state


def publish_keys(terminal: int, namespace: str, echo: Callable[[str], None]) -> None:
    """Runs until the terminal closes. The cabin topic then falls silent, so the car stops."""
    keyboard, joy, shown = Keyboard(), message_class(JOY), ""
    arguments = ("--ros-args", "-r", f"__ns:={namespace or '/'}")
    with (
        using_environment(live_environment()),
        isolated_node("keys", arguments) as node,
        _cbreak_mode(terminal),
    ):
        publisher = node.create_publisher(joy, KEYBOARD.topic, 10)
        received: list[Hmi] = []
        subscriber = Subscriber(node, topics.HMI, received.append)
        while True:
            if select.select([terminal], [], [], 0)[0]:
                typed = os.read(terminal, 1024)
                if not typed or b"\x04" in typed:
                    return
                keyboard.type(typed.decode(errors="ignore"), monotonic())
            axes, buttons = keyboard.state(monotonic())
            publisher.publish(joy(axes=axes, buttons=buttons))
            drain(subscriber.subscriptions)
            if received and (line := _status_line(received.pop())) != shown:
                echo(shown := line)
            sleep(_PERIOD)
