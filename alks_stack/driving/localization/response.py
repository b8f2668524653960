"""Identifies a response with a dead time, a gain and an offset while the vehicle drives.

The method is multiple-model adaptive estimation. One Kalman filter for each candidate delay tracks
the gain and the offset, and the filters' prediction errors rank the delays. The offset is a random
walk, so that a disturbance which the controller answers is not mistaken for the response.
"""

from collections import deque
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

DELAYS = np.linspace(0.0, 0.5, 21)  # s

_NOISE_TIME = 3.0  # s over which the measurement's noise is learnt
_LASTING_TIME = 0.3  # s over which an error is averaged
_EVIDENCE_SHARE = 0.25  # successive errors are not independent
_MAX_EVIDENCE = 12.0  # log-likelihood; it is never forgotten, but newer evidence can outweigh it
_OUTLIER = 25.0  # squared standard deviations


class ResponseModel(NamedTuple):
    """Standard deviations of: measured = gain * delayed input + offset * sensitivity + noise."""

    gain: float
    gain_drift: float  # per √s
    offset: float
    offset_drift: float  # per √s
    noise: float  # at least


class ResponseEstimator:
    """The gain and the offset for each of `DELAYS`, and the evidence for each delay."""

    def __init__(self, model: ResponseModel, gain: float = 1.0, offset: float = 0.0) -> None:
        self._model = model
        ones = np.ones_like(DELAYS)
        self.gains, self.offsets = gain * ones, offset * ones
        self.evidence = 0.0 * ones  # log-likelihood, relative to the best
        self._p_gain, self._p_offset = model.gain**2 * ones, model.offset**2 * ones
        self._p_cross = 0.0 * ones
        self._times: deque[float] = deque()
        self._inputs: deque[float] = deque()
        self._measured_at = -inf
        self._noise = self._noise_age = self._error = self._lasting = 0.0

    def record(self, time: float, value: float) -> None:
        """Adds to the input's history."""
        self._times.append(time)
        self._inputs.append(value)
        while len(self._times) > 1 and self._times[1] < time - 2 * DELAYS[-1]:
            self._times.popleft()
            self._inputs.popleft()

    def forget_input(self) -> None:
        self._times.clear()
        self._inputs.clear()

    def doubt_offset(self) -> None:
        self._p_offset = self._p_offset + self._model.offset**2

    @property
    def history(self) -> float:
        """For how long the input is known, s."""
        return self._times[-1] - self._times[0] if self._times else 0.0

    def delayed(self, time: float) -> Array:
        return np.interp(time - DELAYS, self._times, self._inputs)

    def update(
        self, time: float, inputs: Array | float, measured: float, sensitivity: float = 1.0
    ) -> None:
        """`inputs` has a value for each delay. A single value teaches only the offset."""
        model, dt = self._model, min(time - self._measured_at, DELAYS[-1])
        if dt <= 0:
            return
        self._measured_at = time
        p_gain = np.minimum(self._p_gain + model.gain_drift**2 * dt, model.gain**2)
        # A lasting error, as in gusts, shows that the offset moves faster than was assumed.
        drift = model.offset_drift**2 + (self._lasting / sensitivity) ** 2 / _LASTING_TIME
        p_offset = self._p_offset + drift * dt
        errors = measured - self.gains * inputs - self.offsets * sensitivity
        by_gain = p_gain * inputs + self._p_cross * sensitivity
        by_offset = self._p_cross * inputs + p_offset * sensitivity
        variance = by_gain * inputs + by_offset * sensitivity + self._learn_noise(errors, dt)
        k_gain, k_offset = by_gain / variance, by_offset / variance
        self.offsets += k_offset * errors
        self._p_offset = p_offset - k_offset * by_offset
        self._p_cross = self._p_cross - k_gain * by_offset
        if isinstance(inputs, float):
            return
        self.gains += k_gain * errors
        self._p_gain = p_gain - k_gain * by_gain
        # Student's t, so that one knock does not decide.
        evidence = self.evidence - _EVIDENCE_SHARE * _OUTLIER / 2 * np.log1p(
            errors * errors / (_OUTLIER * variance)
        )
        self.evidence = np.maximum(evidence - evidence.max(), -_MAX_EVIDENCE)

    def _learn_noise(self, errors: Array, dt: float) -> float:
        """The variance, from how the likeliest filter's error changes between measurements."""
        error = float(errors[self.evidence.argmax()])
        self._lasting += (error - self._lasting) * dt / (_LASTING_TIME + dt)
        if self._noise_age:
            self._noise += ((error - self._error) ** 2 / 2 - self._noise) * dt / self._noise_age
        self._noise_age, self._error = min(self._noise_age + dt, _NOISE_TIME), error
        return self._noise + self._model.noise**2
