"""Following a lead at the distance of R157 5.2.3.3, and stop and go."""

from math import inf

from alks_stack.core.config import Config
from alks_stack.core.geometry import clamp
from alks_stack.planning.kinematics import Motion, braking_needed
from alks_stack.regulations.r157_driving import LEAST_GAP, time_gap

HOLDING_BRAKE = 0.8  # m/s²

_GAP_GAIN = 0.35  # 1/s at which an error in the gap decays
_SPARE_GAP_GAIN = 0.08  # 1/s more per spare metre, which leaves a far approach to `_approach`
_RESTORING_BRAKE = 0.9  # m/s², the most spent on regaining a gap that another has cut
_APPROACH_FROM, _APPROACH_FULL = 0.7, 1.2  # m/s² of need over which an approach is blended in
_CREEP_SPEED = 0.6  # m/s
_GAP_NOISE = 0.2  # m
_PULL_UP_GAP = 1.5  # m of extra gap that is worth moving off for


class Following:
    """A constant time gap law.

    It drives the gap error to zero at a fixed rate, so our speed is the lead's through a
    first-order lag of the time gap. A lag cannot deepen a dip, which makes it string stable.
    """

    def __init__(self, config: Config) -> None:
        self._margin = config.planner.gap_margin
        self._national = config.country.time_gap

    def wanted_gap(self, speed: float) -> float:
        return speed * time_gap(speed, self._national) + self._margin

    def accel(self, gap: float, speed: float, lead: Motion) -> float:
        speed = max(speed, 0.0)
        error = gap - self.wanted_gap(speed)
        if speed < _CREEP_SPEED and lead.speed < _CREEP_SPEED:
            # Rolling, close up to the mark; standing, wait until it is worth moving.
            spare = gap - self._margin - (_PULL_UP_GAP if speed < 0.05 else 0.3)
            if spare < 0:
                return -HOLDING_BRAKE
        if speed < _CREEP_SPEED and gap < LEAST_GAP + _GAP_NOISE:
            return -HOLDING_BRAKE  # however quickly the lead draws away
        slope = (self.wanted_gap(speed + 1.0) - self.wanted_gap(max(speed - 1.0, 0.0))) / 2
        slope = max(slope, 1.2)
        gain = _GAP_GAIN + clamp(_SPARE_GAP_GAIN * error, 0.0, 0.65)
        accel = (lead.speed - speed) / slope + max(gain * error / slope, -_RESTORING_BRAKE)
        return min(accel, self._approach(gap, speed, lead))

    def _approach(self, gap: float, speed: float, lead: Motion) -> float:
        """From far off, begin early enough that one gentle, steady deceleration does it."""
        final_speed = max(lead.speed, 0.0)
        room = gap - self.wanted_gap(final_speed)
        if speed <= final_speed or room < speed - final_speed:
            return inf
        return gentle_braking(braking_needed(room, Motion(speed), Motion(final_speed), delay=0.5))


def gentle_braking(needed: float) -> float:
    """The acceleration for a need: none until it is worth acting on, then all of it."""
    if needed <= _APPROACH_FROM:
        return inf
    return -needed * clamp((needed - _APPROACH_FROM) / (_APPROACH_FULL - _APPROACH_FROM), 0.0, 1.0)
