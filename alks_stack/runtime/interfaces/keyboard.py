"""Keystrokes as a joystick's state. A terminal reports no release, so each key is held a while."""

from math import inf
from typing import NamedTuple

from alks_stack.runtime.interfaces.joystick_cabin import KEYBOARD

_TAP = 0.2  # s
_REPEATED = 0.6  # s, longer than a keyboard waits before it repeats a key
_LONG = 3.2  # s, longer than any guard that can be configured


class Key(NamedTuple):
    """The control that a key operates, and for how long."""

    meaning: str
    control: str
    seconds: float = _TAP
    position: float = 1.0


KEYS = {
    "e": Key("activate", "alks"),
    " ": Key("take over", "take_over"),
    "w": Key("accelerate", "accelerator", _REPEATED, 0.5),
    "s": Key("brake", "brake", _REPEATED, 0.5),
    "a": Key("steer left", "steering", _REPEATED, 0.4),
    "d": Key("steer right", "steering", _REPEATED, -0.4),
    ",": Key("left indicator", "left"),
    ".": Key("right indicator", "right"),
    "h": Key("hazard lights off", "hazard"),
    "m": Key("ask for a risk mitigation stop", "rmf", _LONG),
    "b": Key("open or fasten the belt", "belt"),
    "n": Key("begin a new start cycle", "start"),
    "1": Key("AEBS button", "aebs"),
    "2": Key("BSIS button", "bsis"),
}


class Keyboard:
    """Turns keystrokes into axes and buttons. Times are those of a steady clock."""

    def __init__(self) -> None:
        self._held: dict[str, tuple[float, float]] = {}  # each control's position, and until when

    def type(self, text: str, now: float) -> None:
        """Holds the typed keys. The letters of an escape sequence, as of an arrow, are ignored."""
        for key in filter(None, map(KEYS.get, text.partition("\x1b")[0].lower())):
            self._held[key.control] = key.position, now + key.seconds

    def state(self, now: float) -> tuple[list[float], list[int]]:
        """The axes and the buttons of a sensor_msgs/Joy."""

        def position(control: str) -> float:
            value, until = self._held.get(control, (0.0, -inf))
            return value if now < until else 0.0

        axes = [position(a) if a == "steering" else 1 - 2 * position(a) for a in KEYBOARD.axes]
        return axes, [round(position(button)) for button in KEYBOARD.buttons]
