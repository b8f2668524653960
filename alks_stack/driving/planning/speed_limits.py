"""The acceleration that the road allows: curves, the lane's end, people beside it.

Legal limits are the ODD monitor's to work out; `towards` is how any limit is met.
"""

from bisect import bisect_right
from math import inf, sqrt

from alks_stack.core.config import Config
from alks_stack.driving.planning.following import HOLDING_BRAKE, gentle_braking
from alks_stack.driving.planning.longitudinal import AccelRequest
from alks_stack.driving.prediction.frenet_scene import FrenetScene
from alks_stack.driving.prediction.intent import Intent

_SPEED_GAIN = 0.6  # 1/s
_SLOWING = 1.5  # m/s², when the limit drops with no warning
_LEAD_TIME = 1.5  # s before a lower limit at which we want to have reached it
_STOP_SHORT = 5.0  # m before the lane ends

# R157 5.1.1.1: pass a person near the lane at a speed that grows with their distance from it.
_PERSON_REACH = 2.0  # m from the lane's edge
_PERSON_SPEED = 8.0  # m/s at the edge
_PERSON_SPEED_PER_METRE = 5.0


def towards(speed: float, limit: float, distance: float = 0.0) -> float:
    """The highest acceleration that has us at or under `limit` after `distance`."""
    holding = max(_SPEED_GAIN * (limit - speed), -_SLOWING)
    room = distance - _LEAD_TIME * max(limit, 1.0)
    if room <= 0:
        return holding
    if speed <= limit:
        return inf
    return max(gentle_braking((speed * speed - limit * limit) / (2 * room)), min(holding, -2.4))


class SpeedLimits:
    """R157 5.1.1.1 and 5.2.3.2."""

    def __init__(self, config: Config) -> None:
        self._lateral = config.planner.lateral_acceleration
        self._half_length = config.vehicle.length / 2

    def accel(self, situation: FrenetScene, intents: list[Intent]) -> AccelRequest:
        return min(
            self._through_curves(situation),
            AccelRequest(self._before_the_end(situation), "end of lane"),
            self._past_people(situation, intents),
        )

    def _through_curves(self, situation: FrenetScene) -> AccelRequest:
        lanes, speed = situation.frame.lanes, situation.ego.speed
        lateral = min(self._lateral, situation.full_braking / 3)
        reach = speed + 2.0  # no limit above this can bind yet
        bend = max(map(abs, lanes.curvature))
        if bend * reach * reach < lateral:
            return AccelRequest(inf, "")
        least = AccelRequest(inf, "")
        for i in range(max(bisect_right(lanes.s, situation.s) - 1, 0), len(lanes.s)):
            limit = sqrt(lateral / max(abs(lanes.curvature[i]), 1e-9))
            if limit < reach:
                # A sample's limit may begin anywhere after the sample before it.
                distance = lanes.s[max(i - 1, 0)] - situation.s - self._half_length
                least = min(least, AccelRequest(towards(speed, limit, distance), "curve"))
        return least

    def _before_the_end(self, situation: FrenetScene) -> float:
        for lane in situation.frame.lanes.cross_section:
            if lane.position == 0 and lane.end_s < inf:
                distance = lane.end_s - situation.s - self._half_length - _STOP_SHORT
                accel = towards(situation.ego.speed, 0.0, distance)
                return min(accel, -HOLDING_BRAKE) if distance < 2.0 else accel
        return inf

    def _past_people(self, situation: FrenetScene, intents: list[Intent]) -> AccelRequest:
        least = AccelRequest(inf, "")
        for thing, intent in zip(situation.objects, intents, strict=True):
            outside = intent.edge - situation.half_lane
            if intent.vulnerable and outside < _PERSON_REACH and thing.s > situation.s:
                limit = _PERSON_SPEED + _PERSON_SPEED_PER_METRE * max(outside, 0.0)
                limit += max(thing.speed, 0.0)
                accel = towards(situation.ego.speed, limit, thing.s - situation.s)
                least = min(least, AccelRequest(accel, "person near the lane", thing.track.id))
        return least
