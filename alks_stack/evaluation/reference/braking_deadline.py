"""The physical limit of a case: the last moment to brake, for a driver who knows the future."""

from math import ceil, inf, log2
from typing import NamedTuple

import numpy as np

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.evaluation.reference.traffic import (
    AS_WRITTEN,
    Flags,
    Floats,
    TargetState,
    Traffic,
    simulate,
)


class BrakingDeadline(NamedTuple):
    """The deadline of one case, in s from its stated state. The fields are columns of cases.csv."""

    last_moment_s: float | None  # to demand full braking; None if even the earliest is too late
    perceptible_s: float | None  # when Annex 3 lets its driver begin to perceive the manoeuvre
    clear_unbraked: bool  # holding the speed gets past


class _FullBrakingDriver:
    """A driver who brakes fully from a given time in each case, with the vehicle's own brakes."""

    def __init__(self, vehicle: VehicleConfig, start: Floats) -> None:
        self._vehicle = vehicle
        self._since = AS_WRITTEN.step / 2 - start - vehicle.brake_dead_time
        self.gap = np.zeros_like(start)

    def braking(
        self, gap: Floats, _speed: Floats, _accel: Floats, _other: TargetState, /
    ) -> Floats:
        built_up = self._since * self._vehicle.brake_build_up
        self.gap, self._since = gap, self._since + AS_WRITTEN.step
        return np.clip(built_up, 0.0, self._vehicle.peak_deceleration)


def braking_deadlines(traffic: Traffic, vehicle: VehicleConfig) -> list[BrakingDeadline]:
    """One for each case, to within a step. Steering inside the lane is not counted."""
    never = np.full_like(traffic.speed, inf)
    unbraked = simulate(traffic, _FullBrakingDriver(vehicle, never), AS_WRITTEN.step)
    columns = (_last_moment(traffic, vehicle), _perceptible(traffic), unbraked.crashed)
    return [
        BrakingDeadline(
            _since_stated_state(last, traffic),
            _since_stated_state(perceptible, traffic),
            not crashed,
        )
        for last, perceptible, crashed in zip(*columns, strict=True)
    ]


def _last_moment(traffic: Traffic, vehicle: VehicleConfig) -> Floats:
    def stays_behind(start: Floats) -> Flags:
        driver = _FullBrakingDriver(vehicle, start)
        return ~simulate(traffic, driver, AS_WRITTEN.step).crashed & (driver.gap > 0)

    early, late = np.zeros_like(traffic.speed), np.full_like(traffic.speed, traffic.duration)
    possible = stays_behind(early)
    for _ in range(ceil(log2(traffic.duration / AS_WRITTEN.step))):
        middle = (early + late) / 2
        in_time = stays_behind(middle)
        early, late = np.where(in_time, middle, early), np.where(in_time, late, middle)
    return np.where(possible, early, inf)


def _perceptible(traffic: Traffic) -> Floats:
    first = np.full_like(traffic.speed, inf)
    for time in np.arange(0.0, traffic.duration, AS_WRITTEN.step).tolist():
        first = np.minimum(first, np.where(traffic.other(time).cue, time, inf))
    return first


def _since_stated_state(time: float, traffic: Traffic) -> float | None:
    return round(float(time) - traffic.stated_at, 2) if time < inf else None
