"""Where in the lane to drive: room for others (R157 5.2.2) and in-lane evasion (5.3.2)."""

from collections.abc import Sequence
from math import inf

from alks_stack.core.config import Config
from alks_stack.core.geometry.plane import clamp
from alks_stack.driving.planning.mrm.lateral_profile import LateralLimits, advance_reference
from alks_stack.driving.planning.trajectory import LateralReference
from alks_stack.driving.prediction.conflict import Conflict
from alks_stack.driving.prediction.frenet_scene import FrenetScene
from alks_stack.driving.prediction.intent import Intent

_ORDINARY_EDGE_ROOM = 0.3  # m between our side and the middle of the marking
_EVASIVE_EDGE_ROOM = 0.12
_LOOK_AHEAD = 4.0  # s before we draw level that we begin to make room
_ORDINARY_FREQUENCY = 1.0  # rad/s, natural frequency of the approach to the target offset
_EVASIVE = LateralLimits(speed=1.5, accel=2.3, jerk=7.0, ending=1.3, settling=0.35)
_SHORTEST_SWERVE = 4.0  # m of travel per radian of that frequency


class LateralPlanner:
    """Moves the lateral reference smoothly towards the best offset from the lane's centre."""

    def __init__(self, config: Config) -> None:
        self._half_length, self._half_width = config.vehicle.length / 2, config.vehicle.width / 2
        self._side_room = config.planner.side_room
        self._reference = LateralReference()
        self._target, self._evading = 0.0, False

    def reset(self, scene: FrenetScene) -> None:
        """Starts the reference at the vehicle's present offset and lateral speed."""
        self._reference = LateralReference(scene.d, scene.lateral_speed)

    def shift_limit(self, scene: FrenetScene) -> float:
        """How far from the centre we may go in an emergency."""
        return max(scene.half_lane - self._half_width - _EVASIVE_EDGE_ROOM, 0.0)

    def reference(
        self,
        scene: FrenetScene,
        intents: Sequence[Intent],
        conflicts: Sequence[Conflict | None],
        dt: float,
    ) -> LateralReference:
        evading = any(conflict and conflict.evade for conflict in conflicts)
        limit = self.shift_limit(scene)
        if not evading:
            limit = max(limit + _EVASIVE_EDGE_ROOM - _ORDINARY_EDGE_ROOM, 0.0)
        self._target = clamp(self._best_offset(scene, intents, conflicts), -limit, limit)
        self._evading = evading
        self._reference = self.advance(self._reference, max(scene.ego.speed, 0.0), dt)
        return self._reference

    def advance(self, reference: LateralReference, speed: float, dt: float) -> LateralReference:
        """The reference `dt` later, on its way to the present target."""
        offset, rate, _ = reference
        # A reference that still moves fast must be stopped as quickly as it was started.
        if self._evading or abs(rate) > 0.35:
            return advance_reference(reference, self._target, speed, _EVASIVE, dt)
        frequency = min(_ORDINARY_FREQUENCY, speed / _SHORTEST_SWERVE)
        accel = frequency * (frequency * (self._target - offset) - 2 * rate)
        rate = clamp(rate + accel * dt, -0.15 * speed, 0.15 * speed)
        return LateralReference(offset + rate * dt, rate, accel)

    def _best_offset(
        self,
        scene: FrenetScene,
        intents: Sequence[Intent],
        conflicts: Sequence[Conflict | None],
    ) -> float:
        """The smallest offset that leaves room on both sides, or else shares the room evenly."""
        low, high = -inf, inf
        for obj, intent, conflict in zip(scene.objects, intents, conflicts, strict=True):
            if conflict and conflict.evade:
                edge = min(intent.edge - intent.approach, self._half_width)
            elif (conflict and conflict.follow and intent.in_lane) or intent.edge < 0:
                continue
            else:
                ahead = obj.s - scene.s
                ahead_later = ahead + (obj.speed - scene.ego.speed) * _LOOK_AHEAD
                alongside = obj.half_length + self._half_length + 1.0
                if min(ahead, ahead_later) > alongside or max(ahead, ahead_later) < -alongside:
                    continue
                edge = intent.edge - intent.approach * intent.confirmed
            bound = edge - self._half_width - self._side_room
            if intent.side > 0:
                high = min(high, bound)
            else:
                low = max(low, -bound)
        return clamp(0.0, low, high) if low <= high else (low + high) / 2
