"""The planner node: lane keeping and the emergency manoeuvre (R157 5.1.1, 5.2, 5.3)."""

from math import inf, isfinite

from alks_stack.core.function import Setup, fresh
from alks_stack.core.regulations.r157_driving import EMERGENCY_DECELERATION
from alks_stack.core.types.system import Mode, SystemState
from alks_stack.core.types.vehicle import Chassis, MotionRequest
from alks_stack.core.types.world import EgoState, PlannedPath, WorldModel
from alks_stack.core.units import KPH, STANDSTILL_SPEED, TIME_TOLERANCE
from alks_stack.driving.planning.following import HOLDING_BRAKE
from alks_stack.driving.planning.lateral import LateralPlanner
from alks_stack.driving.planning.longitudinal import AccelRequest, LongitudinalPlanner
from alks_stack.driving.planning.speed_limits import SpeedLimits, accel_for_limit
from alks_stack.driving.planning.trajectory import (
    LateralReference,
    TrajectoryBuilder,
    mean_curvature,
)
from alks_stack.driving.prediction.conflict import ConflictPredictor
from alks_stack.driving.prediction.frenet_scene import FrenetScene, FrenetSceneBuilder
from alks_stack.driving.prediction.intent import Intent, IntentEstimator

_COLLISION_BRAKING = 4.0  # m/s²
_LONGEST_CYCLE = 0.2  # s
_PATH_PERIOD = 0.25  # s; the path is only for display
_PATH_TIMES = tuple(0.5 * i for i in range(9))


class Planner:
    """The planner. It runs in every mode, so that replays and shadow runs show its requests."""

    def __init__(self, setup: Setup) -> None:
        config = self._config = setup.config
        self._top_speed = min(config.system.top_speed_kph, config.country.speed_limit_kph) * KPH
        self._scene_builder = FrenetSceneBuilder(config)
        self._limits = SpeedLimits(config)
        self._longitudinal = LongitudinalPlanner(config)
        self._lateral = LateralPlanner(config)
        self._trajectories = TrajectoryBuilder(config)
        self._engaged = False
        self._in_emergency = False
        self._hazard = False
        self.clock_restarted(-inf)

    def clock_restarted(self, now: float) -> None:
        self._intents = IntentEstimator()
        self._conflicts = ConflictPredictor(self._config.vehicle)
        self._last = self._path_time = now

    def step(
        self,
        now: float,
        *,
        world: WorldModel | None,
        system: SystemState | None,
        chassis: Chassis | None,
    ) -> tuple[MotionRequest, PlannedPath | None]:
        dt, self._last = min(now - self._last, _LONGEST_CYCLE), now
        world = fresh(world, now)
        if world is None or not isfinite(sum(world.ego)):
            return MotionRequest(now, reason="no world model"), None
        system = system or SystemState(now)
        scene = self._scene_builder.build(world, fresh(chassis, now))
        driving = system.mode in (Mode.ACTIVE, Mode.TRANSITION)
        if not self._engaged:
            self._lateral.reset(scene)
            self._trajectories.reset()
            if driving:
                self._longitudinal.reset(world.ego.accel)
        self._engaged = driving

        intents = self._intents.update(scene.objects, scene.half_lane, dt)
        conflicts = self._conflicts.update(scene, intents, self._lateral.shift_limit(scene))
        cruise_accel = self._cruise_accel(scene, intents, system)
        accel_request = self._longitudinal.accel_request(
            scene, filter(None, conflicts), cruise_accel, dt
        )
        reference = self._lateral.reference(scene, intents, conflicts, dt)
        self._update_hazard(accel_request.emergency, world.ego, driving)
        trajectory = self._trajectories.build(
            now, scene, world.calibration, reference, self._lateral.advance, accel_request.accel
        )
        request = MotionRequest(
            now,
            active=True,
            accel=accel_request.accel,
            curvature=trajectory.curvature[0],
            road_curvature=mean_curvature(trajectory),
            emergency=accel_request.emergency,
            hazard=self._hazard,
            reason=accel_request.reason,
            target=accel_request.target,
            trajectory=trajectory,
            ego=world.ego,
            calibration=world.calibration,
        )
        return request, self._path(now, scene, reference)

    def _cruise_accel(
        self, scene: FrenetScene, intents: list[Intent], system: SystemState
    ) -> AccelRequest:
        """The request on an empty road."""
        if system.stop_now:
            return AccelRequest(-_COLLISION_BRAKING, "collision")
        speed = scene.ego.speed
        max_accel = max(self._config.planner.acceleration, min(system.accel_wish, 2.0))
        return min(
            AccelRequest(max_accel, "speeding up"),
            AccelRequest(
                accel_for_limit(speed, min(self._top_speed, system.top_speed)), "top speed"
            ),
            AccelRequest(
                accel_for_limit(speed, system.next_speed, system.next_speed_distance), "limit ahead"
            ),
            self._limits.accel(scene, intents),
        )

    def _update_hazard(self, emergency: bool, ego: EgoState, driving: bool) -> None:
        """R157 5.3.3.2: on when an emergency manoeuvre ends at standstill, off on moving off."""
        standing = ego.speed < STANDSTILL_SPEED
        self._hazard = driving and standing and (self._hazard or self._in_emergency)
        # The AEBS may begin or finish the stop, so the braking itself counts too.
        hard, braking = ego.accel < -EMERGENCY_DECELERATION, ego.accel < -HOLDING_BRAKE
        self._in_emergency = emergency or hard or (self._in_emergency and braking)

    def _path(
        self, now: float, scene: FrenetScene, reference: LateralReference
    ) -> PlannedPath | None:
        if now - self._path_time < _PATH_PERIOD - TIME_TOLERANCE:
            return None
        self._path_time = now
        start, speed = scene.s - self._config.vehicle.centre, max(scene.ego.speed, 1.0)
        poses = [scene.frame.pose_at(start + speed * t, reference.offset) for t in _PATH_TIMES]
        return PlannedPath(now, *zip(*poses, strict=True))
