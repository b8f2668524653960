"""The noise in a recording's measurements, which must not pass for what another road user did."""

import numpy as np
from numpy.typing import NDArray

from alks_stack.evaluation.judge.drive import Drive

Floats = NDArray[np.float64]

BEYOND_NOISE = 6.0  # standard deviations, which hours of samples do not reach by chance

_LAG = 0.25  # s; samples that are closer may share their error
_LONGEST_SPAN = 4.0  # s; over more, the real motion outweighs any noise
_MEDIAN_DEVIATION = 0.6745  # of the standard normal distribution


def estimate_noise(time: Floats, values: Floats) -> float:
    """The noise's standard deviation, from each sample's distance to the line between two others.

    It comes from a median, so that a few real jumps and bends add nothing.
    """
    before = np.searchsorted(time, time - _LAG, "right") - 1
    after = np.searchsorted(time, time + _LAG)
    own = np.flatnonzero((before >= 0) & (after < len(time)))
    before, after = before[own], after[own]
    span = time[after] - time[before]
    share = (time[own] - time[before]) / span
    off = values[own] - (1 - share) * values[before] - share * values[after]
    off = np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    off = off[(span <= _LONGEST_SPAN) & np.isfinite(off)]
    return float(np.median(off)) / _MEDIAN_DEVIATION if len(off) else 0.0


def noise_in(drive: Drive, time: Floats, values: Floats) -> float:
    """The estimated noise, but 0 in a simulation's ground truth, where every jolt is real."""
    exact = not drive.measured and bool(drive.frames and drive.frames[-1].messages)
    return 0.0 if exact else estimate_noise(time, values)


def without_spikes(values: Floats) -> Floats:
    """A running median of five, which leaves steps and ramps as they are."""
    if len(values) < 5:
        return values
    medians = np.median(np.lib.stride_tricks.sliding_window_view(values, 5), axis=1)
    return np.pad(medians, 2, "edge")
