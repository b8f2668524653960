"""From message time to the date and time of an entry (R157 8.3.1)."""

import time
from datetime import datetime, timezone
from math import inf, isfinite

from alks_stack.driving.dssad.records import Entry


class EntryClock:
    """The clock that dates entries: on a vehicle, the wall clock less the event's age.

    Simulations and replays do not run at the wall clock's pace, so theirs is the wall clock at
    the start plus the message time since, which keeps the intervals between entries true.
    """

    def __init__(self, follows_wall_clock: bool) -> None:
        self._follows_wall_clock = follows_wall_clock
        self._offset = -inf  # UTC less message time
        self._now = inf

    def advance(self, now: float) -> None:
        if self._follows_wall_clock or self._offset == -inf:
            self._offset = time.time() - now
        elif now < self._now:
            self._offset += self._now - now
        self._now = now

    def resume_after(self, entry: Entry) -> None:
        """Takes up the clock of the node that stored this entry of the same drive."""
        stamp = entry.message_time_us / 1e6
        if not self._follows_wall_clock and stamp <= self._now:
            self._offset = max(self._offset, datetime.fromisoformat(entry.time).timestamp() - stamp)

    def utc(self, message_time: float) -> str:
        """The UTC date and time of a message time, in ISO form.

        An event from the future is from before a restart of message time; it counts as now.
        """
        known = isfinite(message_time) and message_time + self._offset >= 0.0
        seconds = self._offset + (min(message_time, self._now) if known else self._now)
        return datetime.fromtimestamp(seconds, timezone.utc).isoformat(timespec="milliseconds")
