"""Model 2: the fuzzy safety model."""

import numpy as np

from alks_stack.core.regulations.r157_annex3 import (
    BRAKING_JERK,
    COMFORTABLE_BRAKING,
    HARDEST_BRAKING,
    LATERAL_TIME_MARGIN,
    OTHERS_BRAKING,
    REACTION_TIME,
    STANDSTILL_GAP,
)
from alks_stack.evaluation.reference.traffic import Deviations, Flags, Floats, TargetState, Traffic

_TINY = 1e-9


class FuzzyDriver:
    """Brakes in proportion to a proactive and a critical measure of risk, PFS and CFS."""

    def __init__(self, traffic: Traffic, deviations: Deviations) -> None:
        self._deviations = deviations
        self._reacting, self._braking = np.zeros((2, len(traffic.speed)))

    def braking(self, gap: Floats, speed: Floats, accel: Floats, other: TargetState) -> Floats:
        step = self._deviations.step
        critical = self._critical(gap, speed, accel, other.speed)
        proactive = _proactive(gap, speed, other.speed)
        unsafe = self._in_path(gap, speed, other) & (critical + proactive > 0)
        acting = unsafe & (self._reacting >= REACTION_TIME - _TINY)
        counting = unsafe | (
            (self._reacting > 0) & (not self._deviations.delay_counts_unsafe_steps)
        )
        self._reacting += step * counting

        beyond_comfort = critical * (HARDEST_BRAKING - COMFORTABLE_BRAKING) + COMFORTABLE_BRAKING
        wanted = np.where(critical > 0, beyond_comfort, proactive * COMFORTABLE_BRAKING)
        applied = np.where(acting, np.minimum(self._braking + BRAKING_JERK * step, wanted), 0.0)
        paused = ~acting & self._deviations.delay_counts_unsafe_steps
        self._braking = np.where(paused, self._braking, applied)
        return applied

    def _in_path(self, gap: Floats, speed: Floats, other: TargetState) -> Flags:
        """Whether the other is in our path, or gets into it before we are past."""
        ahead = gap >= (-other.reach_along if self._deviations.ahead_by_centres else 0.0)
        side_gap, closing = other.offset - other.reach_across, speed - other.speed
        to_pass = (gap + 2 * other.reach_along) / np.maximum(closing, _TINY) + LATERAL_TIME_MARGIN
        crosses = (closing > 0) & (side_gap <= other.approach * to_pass)
        in_path: Flags = other.visible & ahead & ((side_gap <= 0) | crosses)
        return in_path

    def _critical(self, gap: Floats, speed: Floats, accel: Floats, other: Floats) -> Floats:
        gentle = np.maximum(accel, -COMFORTABLE_BRAKING)
        closing = speed - other
        left = closing + gentle * REACTION_TIME
        meanwhile = (closing + left) / 2 * REACTION_TIME
        safe, unsafe = (
            meanwhile + left**2 / (2 * b) for b in (COMFORTABLE_BRAKING, HARDEST_BRAKING)
        )
        divisor = np.abs(accel if self._deviations.unclamped_acceleration else gentle)
        too_close = gap < closing**2 / np.maximum(2 * divisor, _TINY)
        return np.where(closing <= 0, 0.0, np.where(left <= 0, too_close, _ramp(gap, safe, unsafe)))


def _proactive(gap: Floats, speed: Floats, other: Floats) -> Floats:
    shared = speed * REACTION_TIME - other**2 / (2 * OTHERS_BRAKING)
    safe = shared + speed**2 / (2 * COMFORTABLE_BRAKING) + STANDSTILL_GAP
    return _ramp(gap - STANDSTILL_GAP, safe, shared + speed**2 / (2 * HARDEST_BRAKING))


def _ramp(gap: Floats, safe: Floats, unsafe: Floats) -> Floats:
    """0 at the safe distance and beyond, 1 at the unsafe one and within."""
    return np.clip((safe - gap) / np.maximum(safe - unsafe, _TINY), 0.0, 1.0)
