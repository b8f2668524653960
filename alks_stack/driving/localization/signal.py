"""One input's account of a quantity, and when two such accounts agree."""

from math import inf, nan

MEAN_TIME = 0.3  # s; signals are compared by their means over this, as a pose's rate is noisy
OUTAGE = 0.5  # s without a value, after which a signal begins afresh

_QUICK_TIME = 0.1  # s, likewise for a derived signal's own value
_DELAY = 0.2  # s by which sound signals may lag each other
_FROZEN_TIME = 0.24  # s
_STEP_MEMORY = 1.0  # s
_STILL_SHARE = 0.25  # of a derived signal's tolerance, while it is exactly 0 and so has no noise
_LARGEST = 1e12  # beyond this, arithmetic would overflow


class Signal:
    """It may be `tolerance`, plus `share` of the value, from any other.

    A `derived` one is the rate of a pose. A `reference` is worked out from values that have been
    voted on, and always wins. One that is `unset` is never blamed, until its first value that is
    not 0: many drivers leave a field at 0 that they do not measure. The higher `rank` wins a tie.
    """

    def __init__(
        self,
        label: str,
        tolerance: float,
        share: float,
        *,
        derived: bool = False,
        reference: bool = False,
        unset: bool = False,
        rank: int = 0,
    ) -> None:
        self.label, self.tolerance, self.share = label, tolerance, share
        self.derived, self.reference, self.unset = derived, reference, unset
        self.rank = rank
        self.live = self.frozen = self.stepped = False
        self.value = self.mean = 0.0
        self.reading = nan  # as it came; a derived signal's `value` is smoothed
        self.doubted_since = inf
        self.fault = ""  # why it has been isolated
        self.fault_size = 0.0  # of the quantity, when that was said
        self.agreed_for = 0.0
        self.discredited = False  # it shares its origin with a signal that has been isolated
        self._stamp = self._began = self._changed_at = self._stepped_at = -inf

    def read(self, stamp: float, reading: float, rate_limit: float) -> None:
        """Call it every cycle; with NaN while the input is silent."""
        self.live, dt = abs(reading) < _LARGEST, stamp - self._stamp
        if not self.live or -OUTAGE < dt <= 0:
            return
        if 0 < dt < OUTAGE:
            age, value = stamp - self._began, reading
            if self.derived:
                value = self.value + (reading - self.value) * dt / (min(age, _QUICK_TIME) + dt)
            if abs(value - self.value) > rate_limit * dt + self.tolerance:
                self._stepped_at = stamp
            self.value = value
            self.mean += (reading - self.mean) * dt / (min(age, MEAN_TIME) + dt)
        else:
            self.value = self.mean = reading
            self._began, self._stepped_at, self.reading = stamp, -inf, nan
        if reading != self.reading:
            self._changed_at = stamp
            self.unset = self.unset and not reading
        self._stamp, self.reading = stamp, reading
        self.frozen = stamp - self._changed_at >= _FROZEN_TIME
        self.stepped = stamp - self._stepped_at <= _STEP_MEMORY

    @property
    def trusted(self) -> bool:
        return not self.fault and self.doubted_since == inf

    def agrees(self, other: "Signal", slack: float) -> bool:
        apart = abs(self.mean - other.mean)
        return apart <= _STILL_SHARE * self.tolerance or apart <= self.allowance(other) + slack

    def allowance(self, other: "Signal") -> float:
        """Neither can widen it on its own, since each part counts only as far as both show it."""
        size = min(abs(self.mean), abs(other.mean))
        rate = min(abs(self.value - self.mean), abs(other.value - other.mean)) / MEAN_TIME
        noise = max(self.noise, other.noise)
        return noise + max(self.share, other.share) * size + _DELAY * rate

    @property
    def noise(self) -> float:
        still = self.derived and self.frozen and not self.reading
        return self.tolerance * _STILL_SHARE if still else self.tolerance
