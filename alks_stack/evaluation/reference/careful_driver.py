"""Model 1: the careful and competent human driver."""

import numpy as np

from alks_stack.core.regulations import r157_annex3 as annex3
from alks_stack.evaluation.reference.traffic import Deviations, Flags, Floats, TargetState, Traffic

_COASTING = 0.4  # m/s², the JRC's deceleration during the reaction time
_FULLY_IN_FRONT = 0.1  # m between the centres
_ROUNDING = 1e-9


class CarefulDriver:
    """Perceives, judges the risk, moves to the brake, then brakes as hard as a person does."""

    def __init__(self, traffic: Traffic, deviations: Deviations) -> None:
        self._cut_in, self._deviations = traffic.cut_in, deviations
        self._perceiving, self._reacting, self._braking = np.zeros((3, len(traffic.speed)))
        self._alarmed = np.zeros(len(traffic.speed), dtype=np.bool_)
        self.dismissed = self._alarmed.copy()  # in our path with time to spare

    def braking(self, gap: Floats, speed: Floats, _accel: Floats, other: TargetState) -> Floats:
        step, simplified = self._deviations.step, self._deviations.simplified_model_1
        near = np.abs(gap) <= annex3.DANGEROUS_TIME_TO_COLLISION * np.abs(speed - other.speed)
        judge = self._simplified_danger if simplified else self._danger
        danger = judge(gap, speed, other, near) & other.visible
        self._alarmed = danger | (self._alarmed & (not self._deviations.delay_counts_unsafe_steps))
        waiting = self._alarmed & (self._reacting < annex3.REACTION_TIME - _ROUNDING)
        self._reacting += step * self._alarmed

        in_front = self._cut_in and not simplified and other.offset < _FULLY_IN_FRONT
        hardest = np.where(in_front, annex3.HUMAN_BRAKING_FULLY_IN_FRONT, annex3.HUMAN_BRAKING)
        rising = np.minimum(self._braking + annex3.BRAKING_JERK * step, hardest)
        applied = np.where(waiting, _COASTING if simplified else 0.0, rising)
        self._braking = np.where(self._alarmed, applied, self._braking)
        return np.where(self._alarmed & (simplified or speed > other.speed), applied, 0.0)

    def _danger(self, gap: Floats, speed: Floats, other: TargetState, near: Flags) -> Flags:
        closing = near & (speed > other.speed)
        # Ours: gentle braking by the lead gives no cue in the text, so closing in on it does.
        cue = other.cue if self._cut_in else other.cue | closing
        self._perceiving += self._deviations.step * ((cue & other.visible) | (self._perceiving > 0))
        judged = self._perceiving > annex3.RISK_PERCEPTION_TIME + _ROUNDING
        danger: Flags = judged & closing & (gap > -other.reach_along) if self._cut_in else judged
        return danger

    def _simplified_danger(
        self, gap: Floats, _speed: Floats, other: TargetState, near: Flags
    ) -> Flags:
        if not self._cut_in:
            return other.visible
        in_path: Flags = (gap >= -other.reach_along) & (other.offset <= other.reach_across)
        self.dismissed |= in_path & ~near & (self._reacting == 0)
        return in_path & near
