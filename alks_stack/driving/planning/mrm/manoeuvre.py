"""One stop, from its first cycle to its last: the strategy, turned into braking and steering."""

from math import inf

from alks_stack.core.config import Config
from alks_stack.core.geometry.plane import clamp
from alks_stack.core.types.vehicle import MotionRequest
from alks_stack.core.units import STANDSTILL_SPEED
from alks_stack.driving.planning.lateral import LateralPlanner
from alks_stack.driving.planning.longitudinal import AccelRequest, LongitudinalPlanner
from alks_stack.driving.planning.mrm.gap_acceptance import enters_corridor, lead_motion
from alks_stack.driving.planning.mrm.lane_change import LaneChange
from alks_stack.driving.planning.mrm.strategy import Strategy, StrategyInputs
from alks_stack.driving.planning.speed_limits import SpeedLimits
from alks_stack.driving.planning.trajectory import (
    LateralReference,
    TrajectoryBuilder,
    mean_curvature,
)
from alks_stack.driving.prediction.conflict import Conflict, ConflictPredictor
from alks_stack.driving.prediction.frenet_scene import FrenetScene
from alks_stack.driving.prediction.intent import IntentEstimator
from alks_stack.driving.prediction.kinematics import Motion, braking_needed

_FIRM_JERK = 6.0  # m/s³; a steeper ramp makes real brakes overshoot
_STOP_SHORT = 3.0  # m
_ONSET = 0.7  # s of travel until an ordinary stop has built up
_NEED_RESERVE = 1.1  # over the least braking that avoids a collision
_CRAWL = 2.0  # m/s that are kept for as long as the vehicle is across a marking
_SIDE_ROOM = 0.3  # m
_ROOM, _LEAST_ROOM = 2.5, 0.4  # m left after braking
_CYCLE_ALLOWANCE = 0.15  # s, with the build-up of the brakes


class Manoeuvre:
    """One stop. It avoids traffic with the planner's own laws, but never accelerates."""

    def __init__(self, config: Config, now: float, scene: FrenetScene, accel: float) -> None:
        """Continues from `accel`, the last commanded acceleration."""
        self._config = config
        self.strategy = Strategy(config, now)
        self.accel = clamp(accel, -config.mrm.firm_deceleration, 0.0)
        self._intents = IntentEstimator()
        self._conflicts = ConflictPredictor(config.vehicle)
        self._limits = SpeedLimits(config)
        self._longitudinal = LongitudinalPlanner(config)
        self._longitudinal.reset(self.accel)
        self._lateral = LateralPlanner(config)
        self._lateral.reset(scene)
        self._trajectories = TrajectoryBuilder(config)

    def request(
        self,
        now: float,
        dt: float,
        scene: FrenetScene,
        inputs: StrategyInputs,
        legal: AccelRequest,
        *,
        urgent: bool,
    ) -> MotionRequest:
        """`legal` is what the speed limits allow. An `urgent` stop brakes firmly, and at once."""
        strategy, limits = self.strategy, self._config.mrm
        needed = _braking_for(inputs.room, scene.ego.speed)
        if needed > limits.deceleration * 0.8 and not inputs.inhibit_reason:
            inputs = inputs._replace(inhibit_reason="the road ahead ends")
        strategy.step(now, scene, inputs)
        if urgent:
            braking = limits.firm_deceleration
        elif strategy.stopping:
            braking = clamp(needed, limits.deceleration, limits.firm_deceleration)
        else:
            braking = strategy.slowing

        if change := strategy.change:
            straddling_time = change.time_to_finish(scene)
            if straddling_time and scene.ego.speed > _CRAWL / 2 and not strategy.overdue:
                # R79 5.1.6.3.6.9
                braking = clamp((scene.ego.speed - _CRAWL) / (straddling_time + 1.0), 0.0, braking)
            conflicts = self._corridor_conflicts(scene, change)
            road = self._limits.accel(scene._replace(objects=[]), [])
            reference = change.reference(scene, -self.accel, dt)
            self._lateral.reset(scene)
            self._intents = IntentEstimator()
        else:
            conflicts, road, reference = self._plan_in_lane(scene, dt)
        aim = "stopping" if strategy.stopping else "making for the edge"
        cruise_accel = min(AccelRequest(-braking, aim), road, legal)
        accel_request = self._limited_request(
            scene, conflicts, cruise_accel, braking if urgent else 0.0, dt
        )
        self.accel = accel_request.accel
        law, calibration = (change or self._lateral).advance, inputs.world.calibration
        trajectory = self._trajectories.build(now, scene, calibration, reference, law, self.accel)
        return MotionRequest(
            now,
            active=True,
            accel=accel_request.accel,
            curvature=trajectory.curvature[0],
            road_curvature=mean_curvature(trajectory),
            emergency=accel_request.emergency,
            hazard=not strategy.indicator,
            indicator=strategy.indicator,
            reason=accel_request.reason,
            target=accel_request.target,
            trajectory=trajectory,
            ego=scene.ego,
            calibration=calibration,
        )

    def _plan_in_lane(
        self, scene: FrenetScene, dt: float
    ) -> tuple[list[Conflict], AccelRequest, LateralReference]:
        intents = self._intents.update(scene.objects, scene.half_lane, dt)
        conflicts = self._conflicts.update(scene, intents, self._lateral.shift_limit(scene))
        reference = self._lateral.reference(scene, intents, conflicts, dt)
        return list(filter(None, conflicts)), self._limits.accel(scene, intents), reference

    def _corridor_conflicts(self, scene: FrenetScene, change: LaneChange) -> list[Conflict]:
        """During a lane change, each object ahead in the swept corridor counts as a lead."""
        vehicle = self._config.vehicle
        reach = vehicle.width / 2 + _SIDE_ROOM
        right, left = change.sweep(scene)
        own = Motion(scene.ego.speed, scene.ego.accel)
        delay = vehicle.brake_dead_time + _CYCLE_ALLOWANCE
        conflicts = []
        for obj in scene.objects:
            gap = obj.s - obj.half_length - scene.s - vehicle.length / 2
            if gap > 0 and enters_corridor(obj, right - reach, left + reach):
                other = lead_motion(obj)
                braking = braking_needed(max(gap - _ROOM, gap / 4), own, other, delay)
                least = braking_needed(gap - _LEAST_ROOM, own, other, delay)
                lead = Conflict(gap, other, True, True, braking, braking, least)
                conflicts.append(lead._replace(track_id=obj.track.id))
        return conflicts

    def _limited_request(
        self,
        scene: FrenetScene,
        conflicts: list[Conflict],
        cruise_accel: AccelRequest,
        immediate_braking: float,
        dt: float,
    ) -> AccelRequest:
        """R157 5.5.1: beyond the firm deceleration only as far as a collision calls for."""
        accel_request = self._longitudinal.accel_request(scene, conflicts, cruise_accel, dt)
        if accel_request.emergency:
            return accel_request
        limits = self._config.mrm
        least = max((c.least_braking for c in conflicts if c.confirmed), default=0.0)
        most = max(limits.firm_deceleration, least * _NEED_RESERVE)
        accel = clamp(
            accel_request.accel, -most, max(self.accel - _FIRM_JERK * dt, -immediate_braking)
        )
        self._longitudinal.reset(accel)
        if scene.ego.speed < STANDSTILL_SPEED:
            accel = min(accel, -limits.deceleration)
        return accel_request._replace(accel=accel)


def _braking_for(room: float, speed: float) -> float:
    if room == inf:
        return 0.0
    room -= _STOP_SHORT + speed * _ONSET
    return speed * speed / (2 * room) if room > 0 else inf
