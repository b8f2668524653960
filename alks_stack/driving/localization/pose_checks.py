"""Errors of a pose that are too small or too slow to show in its rates, but add up."""

from bisect import bisect_right
from collections import deque
from math import copysign
from operator import itemgetter
from typing import NamedTuple

from alks_stack.core.geometry.plane import clamp
from alks_stack.driving.localization.signal import MEAN_TIME

_ROLLING = 3.0  # m/s; below this, the positions give no course
_HEADING_BIAS = 0.013  # rad: 0.5° of mounting, and the slip from a banked road or a side wind
_HEADING_WANDER = 0.003  # rad
_GROSS = 0.1  # rad; more is not remembered, so that a pose that was set anew is soon taken back
_COURSE_TIME = 2.0  # s for which the yaw rate is believed before the course
_BIAS_TIME = 10.0  # s in which the yaw rate's bias is learnt
_COURSE_PLAY = 0.6  # m that a sound position moves aside within the course time
_DRIFT_PLAY = 1.0  # m, likewise at any time: 10 cm of wander to both sides, and a jump of 0.3 m
_CREEP = 0.05  # m/s, of a sound position at any speed
_BEFORE, _DURING, _AFTER = 2.0, 0.2, 1.0  # s around a jump
_JUMP_PLAY, _SAMPLE_AGE = 0.6, 0.02  # m, and s by which a pose's age may change for good


class Excess(NamedTuple):
    """By how much the pose moved more than the vehicle did, since the pose before."""

    dt: float
    along: float  # m
    aside: float  # m
    turn: float  # rad
    aside_doubt: float  # m, since the vehicle's own sideways speed is known only roughly


class HeadingCheck:
    """A complementary filter for the heading's error.

    The yaw rate shows at once how the error changes, and the course of the positions shows slowly
    how large it is. Both must show it, so that a wrong yaw rate does not put the heading in doubt.
    """

    def __init__(self) -> None:
        self.error = 0.0  # rad
        self._age = self._rate_bias = self._by_course = self._doubt = self._recent_doubt = 0.0

    def wrong(self, excess: Excess, speed: float, *, learn: bool) -> bool:
        dt = excess.dt
        if learn:
            self._age = min(self._age + dt, _BIAS_TIME)
            self._rate_bias += (excess.turn - self._rate_bias * dt) / self._age
        if speed < _ROLLING:
            self.error = self._by_course = 0.0
            return False
        by_course, doubt = -excess.aside / (speed * dt), excess.aside_doubt / (speed * dt)
        slow, quick = dt / (_COURSE_TIME + dt), dt / (MEAN_TIME + dt)
        self.error += excess.turn - self._rate_bias * dt
        self.error = clamp(self.error + (by_course - self.error) * slow, -_GROSS, _GROSS)
        self._doubt += (doubt - self._doubt) * slow
        self._by_course += (by_course - self._by_course) * quick
        self._recent_doubt += (doubt - self._recent_doubt) * quick
        sound = _HEADING_BIAS + _HEADING_WANDER
        return (
            abs(self.error) > sound + self._doubt + _COURSE_PLAY / (speed * _COURSE_TIME)
            and copysign(1.0, self.error) * self._by_course > sound + self._recent_doubt
        )


class DriftCheck:
    """A CUSUM test to each side, of the sideways travel that a sound heading does not explain."""

    def __init__(self) -> None:
        self._left = self._right = 0.0
        self.lasted = 0.0  # s since the drift began
        self._left_for = self._right_for = 0.0

    def wrong(self, excess: Excess, speed: float) -> bool:
        explained = (_HEADING_BIAS * abs(speed) + _CREEP) * excess.dt + excess.aside_doubt
        left = max(self._left + excess.aside - explained, 0.0)
        right = max(self._right - excess.aside - explained, 0.0)
        self._left_for = self._left_for + excess.dt if left else 0.0
        self._right_for = self._right_for + excess.dt if right else 0.0
        self.lasted = self._left_for if left > right else self._right_for
        # Capped, so that the finding ends when the drift does.
        self._left, self._right = min(left, _DRIFT_PLAY), min(right, _DRIFT_PLAY)
        return max(left, right) > _DRIFT_PLAY


class JumpCheck:
    """Tells a jump along the road from the jitter of stamps, which does not last.

    All poses after a jump are ahead of all poses before it, or all are behind them. As the road
    turns, such an offset comes to lie across it.
    """

    def __init__(self) -> None:
        self.size = 0.0  # m
        self._leads = deque([(0.0, 0.0)])  # the time, and how far the pose is ahead by then

    def wrong(self, excess: Excess, speed: float) -> bool:
        leads = self._leads
        now = leads[-1][0] + excess.dt
        leads.append((now, leads[-1][1] + excess.along))
        while leads[0][0] < now - _AFTER - _DURING - _BEFORE:
            leads.popleft()
        last = bisect_right(leads, now - _AFTER - _DURING, key=itemgetter(0)) - 1
        first = bisect_right(leads, now - _AFTER, key=itemgetter(0))
        play, span = _JUMP_PLAY + _SAMPLE_AGE * abs(speed), leads[last][0] - leads[0][0]
        if last < 0 or span < _AFTER or abs(leads[first][1] - leads[last][1]) <= play:
            return False
        gain = (leads[last][1] - leads[0][1]) / span  # m/s, as from worn tyres
        levels = [lead - gain * time for time, lead in leads]
        before, after = levels[: last + 1], levels[first:]
        self.size = max(min(after) - max(before), min(before) - max(after))
        return self.size > play
