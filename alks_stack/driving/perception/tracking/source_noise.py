"""Learns how noisy an object list really is, by covariance matching on its innovations.

An error has a white part, which averaging removes, and a part that wanders, which it does not.
The change of the innovation from one frame to the next shows the white part, whatever the object
does. Where that is less than the source states, the rest of the stated error must wander. Over
half a second, the same changes add up to the wander of the bearing, which no source states.
"""

from math import exp, isfinite

from alks_stack.core.types.objects import Detection

WANDER_TIME = 0.5  # s, about the memory of a sensor's own filter

_USUAL_PERIOD, _LONGEST_PERIOD = 0.05, 0.25  # s between frames
_PRIOR_FRAMES, _MEMORY_FRAMES = 8.0, 400.0
_LARGEST_SAMPLE = 12.0  # variances; more is a manoeuvre or a wrong pairing
_AS_STATED = 0.6, 1.3  # ratios of variances that sampling alone can give
_SMALLEST_RATIO = 0.05  # keeps a source that was perfect so far able to learn
_USUAL_BEARING, _BEST_BEARING = 0.003, 0.0005  # rad, standard deviations of its wander
_BEARING_PRIOR_FRAMES = 20.0
_PASSED = 0.53  # the share of a wander's variance that a high-pass of the same time lets through
_SMALLEST_VARIANCE = 1e-6

Quantities = tuple[float, float, float, float]  # x, y, vx and vy


class History:
    """What one source's last frame left on one track."""

    __slots__ = ("high_pass", "residuals", "stamp")

    def __init__(self, stamp: float, residuals: Quantities) -> None:
        self.stamp, self.residuals = stamp, residuals
        self.high_pass = 0.0  # m, the recent part of the error across


class SourceNoise:
    """The noise model of one source. It never takes a source for better than it states."""

    def __init__(self) -> None:
        self._ratios = [1.0] * 4  # the variance from frame to frame, over the stated one
        self._frames = _PRIOR_FRAMES
        self._bearing = _USUAL_BEARING**2
        self._bearing_frames = _BEARING_PRIOR_FRAMES
        self._period = _USUAL_PERIOD
        self._stamp = float("-inf")
        self._scales = [1.0] * 4  # of the stated variances
        self._wandering = [0.0] * 4  # shares of the stated variances
        self._renewed = 0.0  # the share of a wander that is new in each frame
        self.start_frame(self._stamp)

    @property
    def sigma_bearing(self) -> float:
        """The standard deviation of the bearing's wander, in rad."""
        return float(max(self._bearing, _BEST_BEARING**2) ** 0.5)

    def start_frame(self, stamp: float) -> None:
        """Puts what has been learnt into effect."""
        if 0 < stamp - self._stamp < _LONGEST_PERIOD:
            self._period += (stamp - self._stamp - self._period) / _PRIOR_FRAMES
        self._stamp = stamp
        renewed = self._renewed = 1 - exp(-self._period / WANDER_TIME)
        low, high = _AS_STATED
        self._scales = [ratio if ratio > high else 1.0 for ratio in self._ratios]
        self._wandering = [
            min((1 - ratio) / (1 - renewed), ratio / renewed) if ratio < low else 0.0
            for ratio in self._ratios
        ]

    def errors(self, stated: Detection, distance: float) -> tuple[Quantities, Quantities]:
        """A detection's true standard deviations, and the variances of their wandering parts."""
        x, y, vx, vy = stated.sigma_x**2, stated.sigma_y**2, stated.sigma_vx**2, stated.sigma_vy**2
        scales, shares = self._scales, self._wandering
        bearing = (self.sigma_bearing * distance) ** 2
        return (
            (
                (x * scales[0]) ** 0.5,
                (y * scales[1] + bearing) ** 0.5,
                (vx * scales[2]) ** 0.5,
                (vy * scales[3]) ** 0.5,
            ),
            (x * shares[0], y * shares[1] + bearing, vx * shares[2], vy * shares[3]),
        )

    def as_white(self, wander: float) -> float:
        """The variance to add to a frame's, so that white noise averages out as slowly."""
        return 2 * wander * (1 / self._renewed - 1)

    def learn(
        self, stated: Detection, distance: float, innovations: Quantities, history: History
    ) -> None:
        """Takes a track's innovations in this frame, before they have corrected it."""
        dt = self._stamp - history.stamp
        if not 0 < dt < _LONGEST_PERIOD:
            return
        self._frames = min(self._frames + 1, _MEMORY_FRAMES)
        ratios, sigmas = self._ratios, stated[9:13]
        bearing = self._renewed * self._bearing * distance * distance
        for n in range(4):
            step, variance = innovations[n] - history.residuals[n], sigmas[n] ** 2
            if not (isfinite(step + variance) and variance > 0):
                continue
            explained = bearing / variance if n == 1 else 0.0
            largest = _LARGEST_SAMPLE * (max(ratios[n], _SMALLEST_RATIO) + explained)
            sample = min(step * step / (2 * variance), largest) - explained
            weight = 1 / (self._frames * (1 + explained))
            ratios[n] = max(ratios[n] + (sample - ratios[n]) * weight, 0.0)
        history.high_pass *= exp(-dt / WANDER_TIME)
        history.high_pass += innovations[1] - history.residuals[1]
        self._learn_bearing(history.high_pass, stated, distance)

    def _learn_bearing(self, high_pass: float, stated: Detection, distance: float) -> None:
        """A weighted mean, in which a track counts as far as the wander would stand out on it."""
        wandering = self._wandering[1]
        others = stated.sigma_y**2 * (self._scales[1] - (1 - _PASSED) * wandering)
        if isfinite(stated.vy + stated.sigma_vy):  # The track moves with the velocity's error.
            lasting = self._period + 2 * WANDER_TIME * _PASSED * self._wandering[3]
            others += stated.sigma_vy**2 * self._scales[3] * lasting * WANDER_TIME / 2
        lever = _PASSED * distance * distance + _SMALLEST_VARIANCE
        wander = lever * max(self._bearing, _USUAL_BEARING**2)
        weight = (wander / (wander + others)) ** 2
        sample = (min(high_pass * high_pass, _LARGEST_SAMPLE * (wander + others)) - others) / lever
        self._bearing_frames = min(self._bearing_frames + weight, _MEMORY_FRAMES)
        self._bearing += (sample - self._bearing) * weight / self._bearing_frames
        self._bearing = max(self._bearing, 0.0)
