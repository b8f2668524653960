"""The AEBS node (UN R152): a channel of its own, in manual driving and beside the ALKS."""

from math import inf, isfinite, nan

from alks_stack.core.function import Setup, fresh
from alks_stack.core.types.assist import AebsState, AebsStatus
from alks_stack.core.types.cabin import Cabin
from alks_stack.core.types.system import Mode, SystemState
from alks_stack.core.types.vehicle import Chassis, MotionRequest
from alks_stack.core.types.world import SensingFault, WorldModel
from alks_stack.core.units import STANDSTILL_SPEED, TIME_TOLERANCE
from alks_stack.driving.aebs.driver_controls import Interruption, OffSwitch
from alks_stack.driving.aebs.ego_path import PathPredictor
from alks_stack.driving.aebs.threat import ThreatAssessor
from alks_stack.driving.validation.world_model import plausible_tracks, usable_world

_LOWEST_SPEED = 0.8  # m/s; slower than this is parking
_FINISH_STOP = 2.5  # m/s below which braking goes on to standstill
_HOLD_TIME = 1.5  # s at standstill, for the driver to find the brake
_RELEASE_DELAY = 0.1  # s
_WARNING_HOLD = 0.5  # s
# The motion reports disagree, and no pose confirms the one in use. With a wrong speed or yaw
# rate, anything ahead can look like a collision.
_MOTION_UNVERIFIED = SensingFault.MOTION_MISMATCH | SensingFault.NO_POSITION


class Aebs:
    """Warns, then brakes, unless the driver or a fault says otherwise."""

    def __init__(self, setup: Setup) -> None:
        self._config = setup.config
        self._switch = OffSwitch()
        self.clock_restarted(0.0)

    def clock_restarted(self, now: float) -> None:  # noqa: ARG002
        self._paths = PathPredictor(self._config)
        self._threats = ThreatAssessor(self._config)
        self._interruption = Interruption(self._config.aebs)
        self._switch.clock_restarted()
        self._state = AebsState.IDLE
        self._warn_until = self._brake_until = -inf
        self._interrupted = False

    def step(
        self,
        now: float,
        *,
        world: WorldModel | None,
        system: SystemState | None,
        chassis: Chassis | None,
        cabin: Cabin | None,
    ) -> tuple[MotionRequest, AebsStatus]:
        world, chassis, cabin = usable_world(world, now), fresh(chassis, now), fresh(cabin, now)
        if cabin and not isfinite(cabin.accelerator + cabin.steering_torque):
            cabin = None
        # 5.5: what still works goes on working, under the failure signal.
        failure = not (world and chassis and cabin and isfinite(chassis.speed)) or bool(
            world.faults
        )
        if cabin:
            self._switch.update(now, cabin, world.ego.speed if world else inf)
        # 5.4.2: automatic deactivation ends with its cause.
        deactivated = self._switch.off or bool(
            chassis and (chassis.special_use or chassis.stability_control_off)
        )
        threat = AebsState.IDLE
        if world:
            tracks = plausible_tracks(world.tracks)
            if tracks is not world.tracks:
                failure, world = True, world._replace(tracks=tracks)
            self._paths.observe(now, world.ego)
            system = fresh(system, now)
            automated = system is not None and system.mode is not Mode.OFF
            if not deactivated:
                threat = self._threat(now, world, chassis, automated=automated)
            alert = bool(threat or self._state)
            angle = nan if automated else world.ego.steering_angle
            self._interrupted = self._interruption.update(now, cabin, angle, alert=alert)
        state = self._state = self._decide(now, threat, deactivated or self._interrupted)
        warning = state is not AebsState.IDLE  # 5.5.1: in two modes
        status = AebsStatus(now, state, warning, warning, failure, deactivated)
        if state is not AebsState.BRAKING:
            return MotionRequest(now), status
        demand = self._config.vehicle.peak_deceleration
        request = MotionRequest(
            now,
            True,
            -demand,
            emergency=True,
            reason="collision ahead",
            target=self._threats.target,
        )
        return request, status

    def _threat(
        self, now: float, world: WorldModel, chassis: Chassis | None, *, automated: bool
    ) -> AebsState:
        ego, speed = world.ego, abs(world.ego.speed)
        if self._state is AebsState.BRAKING:
            if speed >= _FINISH_STOP:
                return self._threats.remaining(world, self._paths.predict(world, chassis))
            if speed > STANDSTILL_SPEED:
                self._brake_until = now + _HOLD_TIME
            return AebsState.IDLE
        disabled_in_reverse = ego.speed < 0 and not self._config.aebs.brakes_in_reverse
        unverified = bool(world.faults) and _MOTION_UNVERIFIED in world.faults
        if speed < _LOWEST_SPEED or disabled_in_reverse or unverified or not world.tracks:
            return AebsState.IDLE
        path = self._paths.predict(world, chassis)
        return self._threats.assess(world, path, automated=automated)

    def _decide(self, now: float, threat: AebsState, suppressed: bool) -> AebsState:
        if suppressed:
            self._warn_until = self._brake_until = -inf
        elif threat is AebsState.BRAKING:
            self._brake_until = now + _RELEASE_DELAY
        elif threat is AebsState.WARNING:
            self._warn_until = now + _WARNING_HOLD
        if now < self._brake_until - TIME_TOLERANCE:
            return AebsState.BRAKING
        return AebsState.WARNING if now < self._warn_until - TIME_TOLERANCE else AebsState.IDLE
