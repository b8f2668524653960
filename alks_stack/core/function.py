"""What a host needs of a driving function, and how functions tell that an input has gone silent."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

from alks_stack.core.config import Config
from alks_stack.core.units import TIME_TOLERANCE

# Every node publishes at least every 0.07 s, so this tolerates one lost message and still
# notices a dead node within 0.3 s.
SILENCE_TIMEOUT = 0.2


class Setup(NamedTuple):
    """All that a function is told at start. It says nothing of any scenario."""

    config: Config
    instance: int = 1  # differs each time the node starts
    data_origin: str = "simulation"  # "vehicle", "simulation" or "replay"
    real_time: bool = False  # nothing waits for this function, as on a vehicle


class Function(Protocol):
    """A plain class built from a `Setup`: no ROS, no clock reads, no globals."""

    @property
    def step(self) -> Callable[..., tuple[Any, ...]]:
        """`step(now, **inputs)` gives one message, or None, per output in the graph table."""

    def clock_restarted(self, now: float) -> None:
        """Message time went back to `now`: drop tracks and restart timers, but keep the mode."""


class _Stamped(Protocol):
    @property
    def stamp(self) -> float: ...


S = TypeVar("S", bound=_Stamped)


def fresh(message: S | None, now: float, timeout: float = SILENCE_TIMEOUT) -> S | None:
    """The message, unless it is missing, too old, or from too far in the future."""
    if message is not None and abs(now - message.stamp) <= timeout + TIME_TOLERANCE:
        return message
    return None
