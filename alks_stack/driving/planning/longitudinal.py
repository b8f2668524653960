"""Longitudinal planning, with three levels of braking: comfortable, firm and emergency."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from alks_stack.core.config import Config
from alks_stack.core.geometry.plane import clamp
from alks_stack.driving.planning.following import HOLDING_BRAKE, TimeGapController
from alks_stack.driving.prediction.conflict import FIRM_BRAKING, Conflict
from alks_stack.driving.prediction.frenet_scene import FrenetScene

_UNCONFIRMED_BRAKING = 0.8  # m/s², the limit for an approach that may be noise
_BRAKING_DEADBAND = 0.3  # m/s²
_LEAD_NOISE = 0.4  # m/s² that noise on a braking lead can add to the need
_JERK_GAIN = 9.0  # m/s³ of extra jerk per m/s² beyond comfort
_EMERGENCY_RESERVE = 1.25  # brake this much harder than the least that would do
# The tracker overestimates a lead's deceleration at first, so an emergency that rests on it
# must last this long. Firm braking meanwhile keeps a stop within reach of full braking.
_CONFIRMATION_TIME = 0.3  # s
_CONFIRMATION_UP_TO = 0.75  # of full braking
_LEAD_BRAKING = -1.0  # m/s²
_RISK_GONE = 2.0  # m/s² of need below which an emergency manoeuvre ends (R157 5.3.3)
_FINISH_STOP = 2.0  # m/s below which an emergency manoeuvre goes on to standstill
_STANDING = 0.02  # m/s


class AccelRequest(NamedTuple):
    """An acceleration and its reason. Of several requests, the lowest applies."""

    accel: float
    reason: str
    target: int = -1  # the track that it is for, if any
    emergency: bool = False


class LongitudinalPlanner:
    """Plans the acceleration. It exceeds the comfort limits only as far as a conflict needs."""

    def __init__(self, config: Config) -> None:
        self._comfort = config.planner
        self._peak = config.vehicle.peak_deceleration
        self._following = TimeGapController(config)
        self._accel = 0.0
        self._emergency = False
        self._threat = -1  # the track that last called for an emergency manoeuvre
        self._critical_time = -inf  # s for which emergency braking has been needed

    def reset(self, accel: float) -> None:
        """Continues from an acceleration that was commanded elsewhere."""
        self._accel = accel

    def accel_request(
        self,
        scene: FrenetScene,
        conflicts: Iterable[Conflict],
        cruise_accel: AccelRequest,
        dt: float,
    ) -> AccelRequest:
        """The request for this cycle. `cruise_accel` is what would apply on an empty road."""
        speed, comfort = scene.ego.speed, self._comfort
        floor = min(cruise_accel.accel, -comfort.deceleration)
        ordinary, firm, least, steady, must_pass = cruise_accel, 0.0, 0.0, 0.0, False
        firm_target = least_target = -1
        for conflict in conflicts:
            ordinary = min(ordinary, self._comfort_request(conflict, speed))
            must_pass |= conflict.must_pass
            track = conflict.track_id
            if conflict.confirmed:
                least, least_target = max((least, least_target), (conflict.least_braking, track))
                if conflict.other.accel > _LEAD_BRAKING:
                    steady = max(steady, conflict.least_braking)
                braking = min(conflict.firm_braking, FIRM_BRAKING)
                firm, firm_target = max((firm, firm_target), (braking, track))
            if conflict.follow:
                braking = self._following.firm_braking(conflict.gap, speed, conflict.other)
                firm, firm_target = max((firm, firm_target), (braking, track))

        imminent = self._collision_imminent(least, steady, scene.full_braking, dt)
        lasting = least > _RISK_GONE or (speed < _FINISH_STOP and ordinary.accel < 0)
        self._emergency = speed > _STANDING and (imminent or (self._emergency and lasting))
        if self._emergency:
            self._accel = -clamp(least * _EMERGENCY_RESERVE + 0.5, max(firm, 2.5), self._peak)
            self._threat = least_target if least > 0 else self._threat
            return AccelRequest(self._accel, "imminent collision", self._threat, emergency=True)

        accel, reason, target = max(ordinary.accel, floor), ordinary.reason, ordinary.target
        if speed <= _STANDING and accel < 0:
            accel = -HOLDING_BRAKE
        if firm > comfort.deceleration and speed > _STANDING:
            accel, reason, target = min(accel, -firm), "collision risk", firm_target
        if must_pass:  # easing off the brake gently would lose the speed that the pass needs
            self._accel = max(self._accel, min(accel, 0.0))
        # The jerk limit grows with the braking beyond comfort, for both onset and release.
        beyond = max(floor - _LEAD_NOISE - min(accel, self._accel), 0.0)
        step = (comfort.jerk + _JERK_GAIN * beyond) * dt
        self._accel = max(self._accel + clamp(accel - self._accel, -step, step), -FIRM_BRAKING)
        return AccelRequest(self._accel, reason, target)

    def _collision_imminent(
        self, least: float, steady: float, full_braking: float, dt: float
    ) -> bool:
        """R157 2.6: less than an emergency demand cannot avoid a collision.

        With weak brakes or little grip that point comes sooner. `steady` is the need for those
        road users alone that are not braking.
        """
        threshold = min(FIRM_BRAKING, 0.7 * full_braking)
        self._critical_time = max(self._critical_time + dt, 0.0) if least > threshold else -inf
        immediate = steady > threshold or least > _CONFIRMATION_UP_TO * full_braking
        return immediate or self._critical_time > _CONFIRMATION_TIME

    def _comfort_request(self, conflict: Conflict, speed: float) -> AccelRequest:
        if conflict.follow:
            accel = self._following.accel(conflict.gap, speed, conflict.other)
            if conflict.braking > 1.0:  # the lead's braking, before it shows in its speed
                accel = min(accel, -min(3 * (conflict.braking - 1.0), conflict.firm_braking))
            return AccelRequest(accel, "lead", conflict.track_id)
        if conflict.braking < _BRAKING_DEADBAND:
            return AccelRequest(inf, "")
        if conflict.confirmed:
            return AccelRequest(-conflict.braking, "crossing our path", conflict.track_id)
        braking = min(conflict.braking, _UNCONFIRMED_BRAKING)
        return AccelRequest(-braking, "possible cut-in", conflict.track_id)
