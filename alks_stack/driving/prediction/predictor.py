"""The prediction stage, which the planner, the MRM and the AEBS each run in their own process."""

from math import hypot, inf
from typing import Protocol

from alks_stack.core.config import Config
from alks_stack.core.geometry.frenet import FrenetFrame, FrenetObject
from alks_stack.driving.prediction import manoeuvres
from alks_stack.driving.prediction.cross_section import CrossSection
from alks_stack.driving.prediction.free_motion import follows_lanes, free_hypotheses, is_vulnerable
from alks_stack.driving.prediction.frenet_scene import FrenetScene
from alks_stack.driving.prediction.manoeuvres import Belief
from alks_stack.driving.prediction.predicted_object import PredictedObject

_NO_BELIEF = Belief()
# A track's velocity lags by the first time behind a change of acceleration, for the second time.
_LAG, _SETTLING = 0.12, 0.7  # s
_NEGLIGIBLE_LAG = 0.02  # m/s


class Predictor(Protocol):
    """Built from the `Config`, and built anew when the clock restarts."""

    def predict(self, now: float, scene: FrenetScene) -> list[PredictedObject]:
        """One for each of the scene's objects, in their order. It is called once in each cycle."""


class LanePredictor:
    """Vehicles keep their lane or change to the next. Everything else moves freely."""

    def __init__(self, config: Config) -> None:  # noqa: ARG002
        self._time = -inf
        self._beliefs: dict[int, Belief] = {}
        self._road: tuple[FrenetFrame, CrossSection] | None = None

    def predict(self, now: float, scene: FrenetScene) -> list[PredictedObject]:
        dt, self._time = max(now - self._time, 0.0), now
        before, self._beliefs = self._beliefs, {}
        if not scene.objects:
            return []
        road, predicted = self._cross_section(scene), []
        for obj in scene.objects:
            track, vulnerable = obj.track, is_vulnerable(obj.track)
            if not vulnerable and follows_lanes(obj) and road.is_inner(road.index(obj.d)):
                seen = _with_tracking_lag(obj, scene.frame)
                belief = manoeuvres.update(before.get(track.id, _NO_BELIEF), seen, road, dt)
                self._beliefs[track.id] = belief
                hypotheses = manoeuvres.hypotheses(belief, seen, road)
            else:
                hypotheses = free_hypotheses(obj)
            predicted.append(PredictedObject(obj, hypotheses, vulnerable))
        return predicted

    def _cross_section(self, scene: FrenetScene) -> CrossSection:
        if self._road is None or self._road[0] is not scene.frame:
            known = scene.frame.lanes.cross_section
            self._road = scene.frame, CrossSection(known, 2 * scene.half_lane)
        return self._road[1]


def _with_tracking_lag(obj: FrenetObject, frame: FrenetFrame) -> FrenetObject:
    """Where the road's curvature changes, a vehicle that follows it seems to drift for a moment."""
    bending = frame.curvature_at(obj.s) - frame.curvature_at(obj.s - obj.speed * _SETTLING)
    lag = abs(bending) * obj.speed * obj.speed * _LAG
    if lag < _NEGLIGIBLE_LAG:
        return obj
    sigma_velocity = hypot(obj.track.sigma_velocity, lag)
    return obj._replace(track=obj.track._replace(sigma_velocity=sigma_velocity), lateral_accel=0.0)
