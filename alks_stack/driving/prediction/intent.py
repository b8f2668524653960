"""What each road user is doing across the lane, told apart from sensor noise."""

from typing import NamedTuple

from alks_stack.core.geometry.frenet import FrenetObject
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.world import Track

# How far a box must reach over the lane's edge to be in the lane, and how far back to leave it.
_VEHICLE_ENTERS, _VEHICLE_LEAVES = 0.15, 0.0
_PERSON_ENTERS, _PERSON_LEAVES = -0.2, -0.4
_PERSON_SIZE = 1.2  # m; anything unclassified that fits in this, and is tall, may be a person

_SUSPECT_SIGMAS = 2.0
_CONFIRMED_SIGMAS = 3.5
_CONFIRMED_SPEED = 0.1  # m/s beyond those standard deviations
_CONFIRMED_SHIFT = 0.25  # m from where it used to drive
_SWUNG_OUT = 0.15  # m, likewise
_USUAL_OFFSET_TIME = 4.0  # s over which "where it used to drive" is averaged
_RECENT_OFFSET_TIME = 1.0  # s, likewise for the speed of a drift
_ACCEL_NOISE = 0.3  # m/s²
_ACCEL_HORIZON = 1.1  # s for which a lateral acceleration lasts in the worst case
_WANDER = 0.25  # m/s of ordinary lane keeping
_WORST_CASE_GAIN = 3.0  # the most by which the speed beyond that may grow, as a factor
_NEXT_LANE_OVERSHOOT = 0.3  # m


class Intent(NamedTuple):
    """One road user, seen from the centre line of our lane."""

    side: float  # +1 to the left, -1 to the right
    edge: float  # m from the centre line to its near edge; negative if it covers the line
    in_lane: bool
    vulnerable: bool
    approach: float  # m/s towards the centre line; 0 unless it stands out from the noise
    worst_case_approach: float  # m/s that the approach may soon reach
    confirmed: bool  # the approach is beyond doubt


class _TrackHistory(NamedTuple):
    usual_offset: float
    recent_offset: float
    in_lane: bool = False
    from_far_lane: bool = False
    returning: bool = False


class IntentEstimator:
    """Estimates each track's lateral intent from its velocity and its past offsets."""

    def __init__(self) -> None:
        self._histories: dict[int, _TrackHistory] = {}

    def update(self, objects: list[FrenetObject], half_lane: float, dt: float) -> list[Intent]:
        before, self._histories = self._histories, {}
        return [self._intent(obj, before.get(obj.track.id), half_lane, dt) for obj in objects]

    def _intent(
        self, obj: FrenetObject, history: _TrackHistory | None, half_lane: float, dt: float
    ) -> Intent:
        track, distance = obj.track, abs(obj.d)
        usual_offset, recent_offset, was_in_lane, from_far_lane, returning = (
            history or _TrackHistory(obj.d, obj.d)
        )
        side = 1.0 if obj.d >= 0 else -1.0
        edge = distance - obj.half_width
        vulnerable = _is_vulnerable(track)
        if was_in_lane:
            in_lane = half_lane - edge > (_PERSON_LEAVES if vulnerable else _VEHICLE_LEAVES)
        else:
            surely_inside = half_lane - edge - track.sigma_position
            in_lane = surely_inside > (_PERSON_ENTERS if vulnerable else _VEHICLE_ENTERS)

        speed, sigma = -side * obj.lateral_speed, track.sigma_velocity
        approach = speed if speed > _SUSPECT_SIGMAS * sigma else 0.0
        # A vehicle that comes from two lanes away is taken to want the next lane, not ours.
        arrived = (
            distance < 2 * half_lane - _NEXT_LANE_OVERSHOOT or abs(usual_offset) < 2.3 * half_lane
        )
        from_far_lane = distance > 3 * half_lane or (from_far_lane and not arrived)
        if from_far_lane and not vulnerable and obj.speed > 2 * speed:
            approach = 0.0
        # A slow drift is a cut-in only once it reaches the marking.
        drifted = side * (usual_offset - obj.d) > _CONFIRMED_SHIFT and edge < half_lane
        if drifted and speed > -sigma:  # too slow a drift to show in every cycle's velocity
            approach = max(approach, side * (recent_offset - obj.d) / _RECENT_OFFSET_TIME)
        confirmed = approach > 0 and (
            approach > _CONFIRMED_SIGMAS * sigma + _CONFIRMED_SPEED or drifted
        )
        # A vehicle that swung away from us and comes back is returning to its own lane's centre.
        still_returning = returning and approach > 0 and distance > 2 * half_lane
        returning = still_returning or side * (obj.d - usual_offset) > _SWUNG_OUT
        may_accelerate = confirmed and not (vulnerable or returning)
        accel = max(-side * obj.lateral_accel - _ACCEL_NOISE, 0.0) if may_accelerate else 0.0

        usual_offset += (
            (obj.d - usual_offset) * min(dt / min(_USUAL_OFFSET_TIME, track.age + dt), 1.0)
            if dt
            else 0.0
        )
        recent_offset += (obj.d - recent_offset) * min(dt / _RECENT_OFFSET_TIME, 1.0)
        self._histories[track.id] = _TrackHistory(
            usual_offset, recent_offset, in_lane, from_far_lane, returning
        )
        worst_case = approach + min(
            accel * _ACCEL_HORIZON, _WORST_CASE_GAIN * max(approach - _WANDER, 0.0)
        )
        return Intent(side, edge, in_lane, vulnerable, approach, worst_case, confirmed)


def _is_vulnerable(track: Track) -> bool:
    if track.kind is ObjectClass.UNKNOWN:
        return max(track.length, track.width) < _PERSON_SIZE and track.height > 0.8
    return track.kind is ObjectClass.PEDESTRIAN or track.kind is ObjectClass.BICYCLE
