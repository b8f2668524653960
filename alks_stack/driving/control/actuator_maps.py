"""Adaptive maps from an acceleration to pedals, and from a wheel angle to a steering input."""

from collections import deque
from math import inf, isfinite
from statistics import median
from typing import NamedTuple

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.geometry.plane import clamp
from alks_stack.core.regulations.r157_driving import EMERGENCY_DECELERATION
from alks_stack.core.regulations.r157_handover import MRM_DECELERATION
from alks_stack.core.types.vehicle import Chassis
from alks_stack.core.units import GRAVITY, STANDSTILL_SPEED, TIME_TOLERANCE

_ROLLING, _AIR = 0.15, 0.0003  # m/s², and m/s² per (m/s)², of a car that coasts
_MOST_AIR = 0.4  # m/s², at 130 km/h
_EASING = 0.5  # m/s² of deceleration, by which the throttle has faded out
_RESPONSE = 0.1  # s beyond the dead time: one tick, and the build-up
_FEEDBACK = 0.35  # gain times delay; up to 1/e a delayed integrator does not overshoot
_MOST_TRIM = 3.0  # m/s²
_FEEDFORWARD_SHARE = (
    0.8  # share of ordinary braking that is asked for at once; feedback adds the rest
)
_HEADROOM = 0.05  # m/s² below the MRM's limit, which holds for what is delivered
_HOLDING_BRAKE = 0.4
_CRAWL = 0.5  # m/s, below which a measured acceleration says little about the pedals
_LONGEST_STEP = 0.2  # s

_LEARNING_TIME = 0.6  # s
_YAW_LAG = 0.2  # s beyond the steering's own
_LEAST_SPEED, _SMALL_ANGLE = 3.0, 0.004  # m/s and rad, below which little is learnt
_LEAST_GAIN, _MOST_GAIN = 0.5, 1.3


class _Demand(NamedTuple):
    time: float
    accel: float


class PedalMap:
    """A linear pedal map, with an integrator that corrects for slope, gear and drag.

    The integrator compares the measured acceleration with the demand of one delay ago, so a
    response that is merely late does not wind it up. Ordinary braking is approached from below.
    The chassis that it is given must have a speed; its other fields may be anything.
    """

    def __init__(self, vehicle: VehicleConfig, full_braking: float = 0.0) -> None:
        """`full_braking` counts if it is above the vehicle's peak, which the tyres set."""
        self._full_drive = vehicle.peak_acceleration
        self._peak = vehicle.peak_deceleration
        self._full_braking = full_braking if full_braking > self._peak else self._peak
        self._delay = vehicle.brake_dead_time + _RESPONSE
        self._demands: deque[_Demand] = deque()
        self._trim = self._speed = self._throttle = 0.0

    def release(self) -> None:
        """Resets the integrator while someone else works the pedals."""
        self._demands.clear()
        self._trim = self._throttle = 0.0

    def pedals(self, demand: float, chassis: Chassis) -> tuple[float, float]:
        """Throttle and brake, from 0 to 1 and never both. Call it once for each chassis report."""
        throttle, brake = self._raw_pedals(demand, chassis)
        if demand < 0:
            # Drag and trim rest on reports that may all be wrong, so open the throttle no further.
            throttle = min(throttle * max(1 + demand / _EASING, 0.0), self._throttle)
        else:
            self._throttle = throttle
        return throttle, brake

    def _raw_pedals(self, demand: float, chassis: Chassis) -> tuple[float, float]:
        if abs(chassis.speed) < STANDSTILL_SPEED and demand <= 0:
            self.release()
            return 0.0, max(_HOLDING_BRAKE, min(-demand / self._full_braking, 1.0))
        if demand >= -MRM_DECELERATION:
            demand = max(demand, _HEADROOM - MRM_DECELERATION)
        self._update_trim(demand, chassis)
        if demand <= -self._peak:
            return 0.0, 1.0
        urgency = (-demand - MRM_DECELERATION) / (EMERGENCY_DECELERATION - MRM_DECELERATION)
        share = (
            _FEEDFORWARD_SHARE + (1 - _FEEDFORWARD_SHARE) * clamp(urgency, 0.0, 1.0)
            if demand < 0
            else 1.0
        )
        effort = share * demand + self._trim + _ROLLING + min(_AIR * chassis.speed**2, _MOST_AIR)
        return clamp(effort / self._full_drive, 0, 1), clamp(-effort / self._full_braking, 0, 1)

    def _update_trim(self, demand: float, chassis: Chassis) -> None:
        now, demands = chassis.stamp, self._demands
        step = now - demands[-1].time if demands else 0.0
        gained, self._speed = chassis.speed - self._speed, chassis.speed
        if not isfinite(chassis.accel):
            self._trim = min(self._trim, 0.0)
        if not (0 < step <= _LONGEST_STEP and isfinite(chassis.accel)):
            demands.clear()
        demands.append(_Demand(now, demand))
        then = now - self._delay + TIME_TOLERANCE
        while len(demands) > 1 and demands[1].time <= then:
            demands.popleft()
        if demands[0].time > then or (abs(chassis.speed) < _CRAWL and demand < 0):
            return
        # Only what lies outside all the recent demands is an error, and not a response under way.
        recent = [value for _, value in demands]
        measured = chassis.accel, gained / step  # and only as far as both of these show it
        error = median([0.0, *(clamp(a, min(recent), max(recent)) - a for a in measured)])
        self._trim = clamp(
            self._trim + _FEEDBACK / self._delay * error * step, -_MOST_TRIM, _MOST_TRIM
        )


class SteeringMap:
    """Learns from the yaw rate what share of an angle reaches the road.

    CARLA's share falls with speed, and the bridge tells neither it nor the wheels' angle.
    """

    def __init__(self, vehicle: VehicleConfig) -> None:
        self._vehicle = vehicle
        self._gain = 1.0
        self._lagged = 0.0  # the angles asked for, as late as the yaw rate shows them
        self._last = -inf

    def at_the_wheels(self, asked: float) -> float:
        return asked * self._gain

    def to_ask_for(self, angle: float, chassis: Chassis, *, learn: bool) -> float:
        step, self._last = chassis.stamp - self._last, chassis.stamp
        asked = angle / self._gain
        if not (learn and 0 < step <= _LONGEST_STEP):
            self._lagged = asked
            return asked
        vehicle, speed = self._vehicle, chassis.speed
        if speed > _LEAST_SPEED and abs(chassis.yaw_rate) * speed < GRAVITY:
            error = (
                vehicle.steering_for(chassis.yaw_rate / speed, speed) - self._gain * self._lagged
            )
            change = error * self._lagged / (self._lagged**2 + _SMALL_ANGLE**2)
            self._gain = clamp(self._gain + change * step / _LEARNING_TIME, _LEAST_GAIN, _MOST_GAIN)
        self._lagged += (asked - self._lagged) * step / (vehicle.steering_lag + _YAW_LAG)
        return asked
