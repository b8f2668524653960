"""One stop, from its first cycle to its last: the strategy, turned into braking and steering."""

from math import inf

from alks_stack.core.config import Config
from alks_stack.core.geometry.plane import clamp
from alks_stack.core.types.vehicle import MotionRequest
from alks_stack.core.units import STANDSTILL_SPEED
from alks_stack.driving.planning.lateral import LateralPlanner
from alks_stack.driving.planning.longitudinal import AccelRequest, LongitudinalPlanner
from alks_stack.driving.planning.mrm.gap_acceptance import motion_of, reaches
from alks_stack.driving.planning.mrm.lane_change import LaneChange
from alks_stack.driving.planning.mrm.strategy import Strategy, StrategyInputs
from alks_stack.driving.planning.speed_limits import SpeedLimits
from alks_stack.driving.planning.steering import LateralController, LateralReference, road_curvature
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
    """Keeps clear of traffic by the planner's own laws, but never speeds up."""

    def __init__(self, config: Config, now: float, situation: FrenetScene, accel: float) -> None:
        """It goes on from `accel`, which someone else has been commanding."""
        self._config = config
        self.strategy = Strategy(config, now)
        self.accel = clamp(accel, -config.mrm.firm_deceleration, 0.0)
        self._intents = IntentEstimator()
        self._conflicts = ConflictPredictor(config.vehicle)
        self._limits = SpeedLimits(config)
        self._longitudinal = LongitudinalPlanner(config)
        self._longitudinal.take_over(self.accel)
        self._lateral = LateralPlanner(config)
        self._lateral.take_over(situation)
        self._steering = LateralController(config.vehicle)

    def request(
        self,
        now: float,
        dt: float,
        situation: FrenetScene,
        outlook: StrategyInputs,
        legal: AccelRequest,
        *,
        urgent: bool,
    ) -> MotionRequest:
        """`legal` is what the speed limits allow. An `urgent` stop brakes firmly, and at once."""
        strategy, limits = self.strategy, self._config.mrm
        needed = _braking_for(outlook.room, situation.ego.speed)
        if needed > limits.deceleration * 0.8 and not outlook.obstacle:
            outlook = outlook._replace(obstacle="the road ahead ends")
        strategy.step(now, situation, outlook)
        if urgent:
            braking = limits.firm_deceleration
        elif strategy.stopping:
            braking = clamp(needed, limits.deceleration, limits.firm_deceleration)
        else:
            braking = strategy.slowing

        if change := strategy.change:
            astride_for = change.time_to_finish(situation)
            if astride_for and situation.ego.speed > _CRAWL / 2 and not strategy.overdue:
                # R79 5.1.6.3.6.9
                braking = clamp((situation.ego.speed - _CRAWL) / (astride_for + 1.0), 0.0, braking)
            conflicts = self._in_the_corridor(situation, change)
            road = self._limits.accel(situation._replace(objects=[]), [])
            line = change.line(situation, -self.accel, dt)
            self._lateral.take_over(situation)
            self._intents = IntentEstimator()
        else:
            conflicts, road, line = self._in_the_lane(situation, dt)
        aim = "stopping" if strategy.stopping else "making for the edge"
        wish = min(AccelRequest(-braking, aim), road, legal)
        demand = self._demand(situation, conflicts, wish, braking if urgent else 0.0, dt)
        self.accel = demand.accel
        return MotionRequest(
            now,
            active=True,
            accel=demand.accel,
            curvature=self._steering.curvature(situation, line, 0.0 if change else dt),
            road_curvature=self._blind_curvature(situation, change.goal if change else line.offset),
            emergency=demand.emergency,
            hazard=not strategy.indicator,
            indicator=strategy.indicator,
            reason=demand.reason,
            target=demand.target,
        )

    def _in_the_lane(
        self, situation: FrenetScene, dt: float
    ) -> tuple[list[Conflict], AccelRequest, LateralReference]:
        intents = self._intents.update(situation.objects, situation.half_lane, dt)
        conflicts = self._conflicts.update(situation, intents, self._lateral.shift_limit(situation))
        line = self._lateral.line(situation, intents, conflicts, dt)
        return list(filter(None, conflicts)), self._limits.accel(situation, intents), line

    def _in_the_corridor(self, situation: FrenetScene, change: LaneChange) -> list[Conflict]:
        """Between lanes, all that is ahead in the strip that we will sweep is a lead."""
        vehicle = self._config.vehicle
        reach = vehicle.width / 2 + _SIDE_ROOM
        right, left = change.sweep(situation)
        own = Motion(situation.ego.speed, situation.ego.accel)
        delay = vehicle.brake_dead_time + _CYCLE_ALLOWANCE
        conflicts = []
        for thing in situation.objects:
            gap = thing.s - thing.half_length - situation.s - vehicle.length / 2
            if gap > 0 and reaches(thing, right - reach, left + reach):
                other = motion_of(thing)
                braking = braking_needed(max(gap - _ROOM, gap / 4), own, other, delay)
                least = braking_needed(gap - _LEAST_ROOM, own, other, delay)
                lead = Conflict(gap, other, True, True, braking, braking, least)
                conflicts.append(lead._replace(track_id=thing.track.id))
        return conflicts

    def _demand(
        self,
        situation: FrenetScene,
        conflicts: list[Conflict],
        wish: AccelRequest,
        at_once: float,
        dt: float,
    ) -> AccelRequest:
        """R157 5.5.1: beyond the firm deceleration only as far as a collision calls for."""
        demand = self._longitudinal.demand(situation, conflicts, wish, dt)
        if demand.emergency:
            return demand
        limits = self._config.mrm
        least = max((c.least_braking for c in conflicts if c.sure), default=0.0)
        most = max(limits.firm_deceleration, least * _NEED_RESERVE)
        accel = clamp(demand.accel, -most, max(self.accel - _FIRM_JERK * dt, -at_once))
        self._longitudinal.take_over(accel)
        if situation.ego.speed < STANDSTILL_SPEED:
            accel = min(accel, -limits.deceleration)
        return demand._replace(accel=accel)

    def _blind_curvature(self, situation: FrenetScene, goal: float) -> float:
        """For the gate, should we fall silent: the one arc on which its stop ends at `goal`."""
        speed = situation.ego.speed
        distance = max(speed * (0.4 + speed / (2 * self._config.mrm.firm_deceleration)), 15.0)
        miss = goal - situation.d - situation.lateral_speed / max(speed, 1.0) * distance
        return road_curvature(situation) + 2 * miss / (distance * distance)


def _braking_for(room: float, speed: float) -> float:
    if room == inf:
        return 0.0
    room -= _STOP_SHORT + speed * _ONSET
    return speed * speed / (2 * room) if room > 0 else inf
