"""Errors of a pose that are too small or too slow to show in its rates, but add up."""

from bisect import bisect_right
from collections import deque
from math import copysign
from operator import itemgetter
from typing import NamedTuple

from alks_stack.core.geometry.plane import clamp
from alks_stack.driving.localization.signal import MEAN_TIME

_MIN_ROLLING_SPEED = 3.0  # m/s; below this, the positions give no course
_HEADING_BIAS = 0.013  # rad: 0.5° of mounting, and the slip from a banked road or a side wind
_HEADING_WANDER = 0.003  # rad
_MAX_ERROR = 0.1  # rad; more is not remembered, so that a pose that was set anew is soon taken back
_COURSE_TIME = 2.0  # s for which the yaw rate is believed before the course
_BIAS_TIME = 10.0  # s in which the yaw rate's bias is learnt
_COURSE_TOLERANCE = 0.6  # m that a sound position moves aside within the course time
# Likewise at any time: 10 cm of wander to both sides, and a jump of 0.3 m
_DRIFT_TOLERANCE = 1.0  # m
_DRIFT_RATE = 0.05  # m/s, of a sound position at any speed
_BEFORE, _DURING, _AFTER = 2.0, 0.2, 1.0  # s around a jump
_JUMP_TOLERANCE, _SAMPLE_AGE = 0.6, 0.02  # m, and s by which a pose's age may change for good


class PoseResidual(NamedTuple):
    """How much further the pose moved than the vehicle did, since the previous pose."""

    dt: float
    along: float  # m
    lateral: float  # m
    turn: float  # rad
    lateral_uncertainty: float  # m, since the vehicle's own sideways speed is known only roughly


class HeadingCheck:
    """A complementary filter for the heading's error.

    The yaw rate shows at once how the error changes, and the course of the positions shows slowly
    how large it is. Both must show it, so that a wrong yaw rate does not put the heading in doubt.
    """

    def __init__(self) -> None:
        self.error = 0.0  # rad
        self._age = self._rate_bias = self._by_course = 0.0
        self._uncertainty = self._recent_uncertainty = 0.0

    def update(self, residual: PoseResidual, speed: float, *, learn: bool) -> bool:
        """True if the heading is wrong."""
        dt = residual.dt
        if learn:
            self._age = min(self._age + dt, _BIAS_TIME)
            self._rate_bias += (residual.turn - self._rate_bias * dt) / self._age
        if speed < _MIN_ROLLING_SPEED:
            self.error = self._by_course = 0.0
            return False
        by_course = -residual.lateral / (speed * dt)
        uncertainty = residual.lateral_uncertainty / (speed * dt)
        slow, quick = dt / (_COURSE_TIME + dt), dt / (MEAN_TIME + dt)
        self.error += residual.turn - self._rate_bias * dt
        self.error = clamp(self.error + (by_course - self.error) * slow, -_MAX_ERROR, _MAX_ERROR)
        self._uncertainty += (uncertainty - self._uncertainty) * slow
        self._by_course += (by_course - self._by_course) * quick
        self._recent_uncertainty += (uncertainty - self._recent_uncertainty) * quick
        allowed = _HEADING_BIAS + _HEADING_WANDER
        return (
            abs(self.error)
            > allowed + self._uncertainty + _COURSE_TOLERANCE / (speed * _COURSE_TIME)
            and copysign(1.0, self.error) * self._by_course > allowed + self._recent_uncertainty
        )


class DriftCheck:
    """A CUSUM test to each side, of the sideways travel that a sound heading does not explain."""

    def __init__(self) -> None:
        self._left = self._right = 0.0
        self.duration = 0.0  # s since the drift began
        self._left_for = self._right_for = 0.0

    def update(self, residual: PoseResidual, speed: float) -> bool:
        """True if the pose drifts."""
        explained = (
            _HEADING_BIAS * abs(speed) + _DRIFT_RATE
        ) * residual.dt + residual.lateral_uncertainty
        left = max(self._left + residual.lateral - explained, 0.0)
        right = max(self._right - residual.lateral - explained, 0.0)
        self._left_for = self._left_for + residual.dt if left else 0.0
        self._right_for = self._right_for + residual.dt if right else 0.0
        self.duration = self._left_for if left > right else self._right_for
        # Capped, so that the finding ends when the drift does.
        self._left, self._right = min(left, _DRIFT_TOLERANCE), min(right, _DRIFT_TOLERANCE)
        return max(left, right) > _DRIFT_TOLERANCE


class JumpCheck:
    """Tells a jump along the road from timestamp jitter, which does not persist.

    After a jump, all poses are ahead of all earlier ones, or all are behind them. The jump matters
    because it becomes a lateral error when the road turns.
    """

    def __init__(self) -> None:
        self.size = 0.0  # m
        self._offsets = deque([(0.0, 0.0)])  # the time, and how far the pose is ahead by then

    def update(self, residual: PoseResidual, speed: float) -> bool:
        """True if the pose has jumped."""
        offsets = self._offsets
        now = offsets[-1][0] + residual.dt
        offsets.append((now, offsets[-1][1] + residual.along))
        while offsets[0][0] < now - _AFTER - _DURING - _BEFORE:
            offsets.popleft()
        last = bisect_right(offsets, now - _AFTER - _DURING, key=itemgetter(0)) - 1
        first = bisect_right(offsets, now - _AFTER, key=itemgetter(0))
        tolerance = _JUMP_TOLERANCE + _SAMPLE_AGE * abs(speed)
        span = offsets[last][0] - offsets[0][0]
        if last < 0 or span < _AFTER or abs(offsets[first][1] - offsets[last][1]) <= tolerance:
            return False
        gain = (offsets[last][1] - offsets[0][1]) / span  # m/s, as from worn tyres
        levels = [offset - gain * time for time, offset in offsets]
        before, after = levels[: last + 1], levels[first:]
        self.size = max(min(after) - max(before), min(before) - max(after))
        return self.size > tolerance
