"""The simulated object list: noisy or ideal, and always subject to range and occlusion."""

from math import cos, hypot, sin
from random import Random
from typing import Any

from alks_stack.core import topics
from alks_stack.core.config import Config
from alks_stack.core.geometry.plane import wrap_angle
from alks_stack.core.topics import Topic
from alks_stack.core.types.objects import Detection, DetectionList, ObjectClass
from alks_stack.core.types.truth import Body, GroundTruth
from alks_stack.simulation.sensors.object_errors import ObjectErrors
from alks_stack.simulation.sensors.occlusion import visible
from alks_stack.simulation.world import World

_IDEAL_SIGMA = 0.01  # reported by the ideal sensor, since a filter cannot take zero
_GHOST_LATERAL_RANGE = 8.0  # m


class ObjectSensor:
    """A 360° object sensor that reports in base_link."""

    def __init__(self, config: Config, rng: Random, world: World) -> None:
        self._model = config.simulation
        self._vehicle = config.vehicle
        self._rng = rng
        self._errors = ObjectErrors(world, config.vehicle.centre)
        self._ideal = config.simulation.sensors == "ideal"
        self.visibility = float("inf")  # m; fog or spray shortens the range to this
        self.blind = False

    def sense(self, truth: GroundTruth) -> list[tuple[Topic[Any], Any]]:
        ahead = min(self._model.range_ahead, self.visibility)
        behind = min(self._model.range_behind, self.visibility)
        detections = [] if self.blind else self._detect(truth, ahead, behind)
        frame = DetectionList(
            truth.stamp, "base_link", "objects", tuple(detections), ahead, behind, self.blind
        )
        return [(topics.OBJECTS, frame)]

    def _detect(self, truth: GroundTruth, ahead: float, behind: float) -> list[Detection]:
        ego, speed, rng = truth.ego, truth.ego.speed, self._rng
        c, s = cos(ego.heading), sin(ego.heading)
        in_range = [
            body
            for body in truth.others
            if hypot(body.x - ego.x, body.y - ego.y) - (ego.length + body.length) / 2
            <= (ahead if c * (body.x - ego.x) + s * (body.y - ego.y) > 0 else behind)
        ]
        detections = [
            self._errors.distorted(self._exact(ego, body, c, s), body.name, truth.stamp, speed)
            for body in visible(ego, in_range)
        ]
        if self._ideal:
            return detections
        detections = [
            self._noisy(exact) for exact in detections if rng.random() >= self._model.miss_rate
        ]
        if rng.random() < self._model.ghost_rate:
            detections.append(self._noisy(self._ghost(ahead, behind)))
        rng.shuffle(detections)
        return detections

    def _exact(self, ego: Body, body: Body, c: float, s: float) -> Detection:
        dx, dy = body.x - ego.x, body.y - ego.y
        return Detection(
            c * dx + s * dy + self._vehicle.centre,
            c * dy - s * dx,
            wrap_angle(body.heading - ego.heading),
            body.length,
            body.width,
            body.height,
            c * body.vx + s * body.vy,
            c * body.vy - s * body.vx,
            body.kind,
            *(_IDEAL_SIGMA,) * 4,
        )

    def _ghost(self, ahead: float, behind: float) -> Detection:
        x = self._rng.uniform(-behind, ahead)
        y = self._rng.uniform(-_GHOST_LATERAL_RANGE, _GHOST_LATERAL_RANGE)
        return Detection(x, y, 0.0, 1.0, 1.0, 1.0, 0.0, 0.0, ObjectClass.UNKNOWN)

    def _noisy(self, exact: Detection) -> Detection:
        model, gauss = self._model, self._rng.gauss
        return Detection(
            gauss(exact.x, model.noise_along),
            gauss(exact.y, model.noise_across),
            gauss(exact.heading, model.noise_heading),
            exact.length,
            exact.width,
            exact.height,
            gauss(exact.vx, model.noise_velocity),
            gauss(exact.vy, model.noise_velocity),
            exact.kind,
            max(model.noise_along, _IDEAL_SIGMA),
            max(model.noise_across, _IDEAL_SIGMA),
            *(max(model.noise_velocity, _IDEAL_SIGMA),) * 2,
        )
