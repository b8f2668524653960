"""The gate: the only publisher of vehicle commands."""

from math import isfinite

from alks_stack.core.function import Setup, fresh
from alks_stack.core.geometry import clamp
from alks_stack.core.types.cabin import Cabin
from alks_stack.core.types.system import Mode, SystemState
from alks_stack.core.types.vehicle import Chassis, MotionRequest, Source, VehicleCommand
from alks_stack.regulations.r157_driving import (
    BRAKE_SIGNAL_OFF,
    BRAKE_SIGNAL_ON,
    EMERGENCY_DECELERATION,
)

_OWN_BRAKING = 4.0  # m/s²
_SPEED_PREVIEW = 0.5  # s


class Gate:
    """Passes the request that the mode calls for, and stops the car itself if there is none."""

    def __init__(self, setup: Setup) -> None:
        self._vehicle = setup.config.vehicle
        self._held_curvature = 0.0
        self._speed = 0.0
        self._stopping = False
        self._brake_signal = False

    def clock_restarted(self, now: float) -> None:
        """The gate keeps no timers."""

    def step(
        self,
        now: float,
        *,
        system: SystemState | None,
        planner: MotionRequest | None,
        mrm: MotionRequest | None,
        aebs: MotionRequest | None,
        chassis: Chassis | None,
        cabin: Cabin | None,  # noqa: ARG002
    ) -> tuple[VehicleCommand]:
        if chassis is not None and isfinite(chassis.speed):
            self._speed = abs(chassis.speed)
        source, request = self._choose(now, system, _valid(planner, now), _valid(mrm, now))
        steers = source is not Source.DRIVER
        accel, emergency = request.accel, request.emergency
        if (braking := _valid(aebs, now)) and (not steers or braking.accel < accel):
            source, accel = Source.AEBS, braking.accel
        accel = clamp(accel, -self._vehicle.peak_deceleration, self._vehicle.peak_acceleration)
        self._brake_signal = -accel >= (BRAKE_SIGNAL_OFF if self._brake_signal else BRAKE_SIGNAL_ON)
        lock = self._vehicle.max_steering_angle
        command = VehicleCommand(
            now,
            source,
            controls_speed=source is not Source.DRIVER,
            controls_steering=steers,
            accel=accel,
            speed=max(self._speed + accel * _SPEED_PREVIEW, 0.0),
            steering_angle=clamp(
                self._vehicle.steering_for(request.curvature, self._speed), -lock, lock
            ),
            emergency=steers and (emergency or -accel > EMERGENCY_DECELERATION),
            emergency_brake_signal=self._brake_signal,
            hazard=request.hazard or bool(system and system.hazard),
            indicator=request.indicator,
        )
        return (command,)

    def _choose(
        self,
        now: float,
        system: SystemState | None,
        planner: MotionRequest | None,
        mrm: MotionRequest | None,
    ) -> tuple[Source, MotionRequest]:
        if system is None or system.mode is Mode.OFF:
            self._stopping = False
            return Source.DRIVER, MotionRequest(now)
        self._stopping |= planner is None or fresh(system, now) is None
        if planner and not self._stopping and system.mode is not Mode.MRM:
            self._held_curvature = planner.road_curvature
            return Source.PLANNER, planner
        if mrm:
            self._held_curvature = mrm.road_curvature
            return Source.MRM, mrm
        return Source.GATE, MotionRequest(
            now, True, -_OWN_BRAKING, self._held_curvature, hazard=True
        )


def _valid(request: MotionRequest | None, now: float) -> MotionRequest | None:
    """The request, if it asks for something, is fresh, and holds only numbers."""
    if request is None or not request.active:
        return None
    usable = isfinite(request.accel + request.curvature + request.road_curvature)
    return fresh(request, now) if usable else None
