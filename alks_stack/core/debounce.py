"""How long a condition has held, in message time."""

from math import inf

from alks_stack.core.units import TIME_TOLERANCE


class Debounce:
    """Confirms a condition once it has been true without a break for `duration` seconds."""

    __slots__ = ("_duration", "_since")

    def __init__(self, duration: float, since: float = inf) -> None:
        """With `since` at minus infinity, a condition true from the start counts at once."""
        self._duration = duration - TIME_TOLERANCE
        self._since = since

    def lasted(self, now: float, condition: bool) -> bool:
        """Whether the condition has held for long enough.

        Call it every cycle. If time goes back, the timer restarts.
        """
        if not condition:
            self._since = inf
            return False
        if now < self._since:
            self._since = now
        return now - self._since >= self._duration
