from dataclasses import replace
from math import hypot

import pytest

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.simulation.scenario import Guidance
from alks_stack.simulation.vehicle.dynamics import STEP, Vehicle

CAR = VehicleConfig()
TRUCK = replace(CAR, brake_dead_time=0.35, brake_build_up=15.0, peak_deceleration=6.0)


def driven(seconds, accel, steering, speed=20.0, config=CAR, friction=0.9):
    vehicle = Vehicle(config, friction, Guidance(0, 0, 0, 0, speed))
    for _ in range(round(seconds / STEP)):
        vehicle.step(accel, steering)
    return vehicle


@pytest.mark.parametrize("config", [CAR, TRUCK])
def test_stopping_distance_follows_from_dead_time_build_up_and_peak(config):
    peak, ramp = config.peak_deceleration, config.peak_deceleration / config.brake_build_up
    expected = 20 * (config.brake_dead_time + ramp / 2) + 400 / (2 * peak) - peak * ramp**2 / 24
    vehicle = driven(6, -20, 0, config=config)
    assert vehicle.speed == 0
    assert vehicle.x == pytest.approx(expected, abs=0.15)


def test_nothing_happens_within_the_dead_time():
    assert driven(0.15, -9, 0).speed == 20
    assert driven(0.16, -9, 0).accel == pytest.approx(-0.3)


@pytest.mark.parametrize("speed", [1.0, 15.0, 36.0])
def test_steady_cornering_has_the_configured_understeer(speed):
    vehicle = driven(6, 0, CAR.steering_for(0.002, speed), speed)
    assert vehicle.yaw_rate / speed == pytest.approx(0.002, rel=0.01)
    assert vehicle.lateral_speed < 0


def test_steering_lags_and_is_rate_limited():
    assert driven(0.1, 0, 0.01).steering_angle == pytest.approx(0.00632, abs=1e-5)
    assert driven(0.2, 0, 0.5).steering_angle == pytest.approx(0.1)


def test_braking_and_cornering_share_the_friction():
    vehicle = driven(1.5, -9, 0.03, friction=0.4)
    assert vehicle.lateral_accel > 1
    assert hypot(vehicle.accel, vehicle.lateral_accel) == pytest.approx(0.4 * 9.81)


def test_brakes_stop_a_reversing_vehicle_too():
    vehicle = driven(2, -3, 0, speed=-2.0)
    assert vehicle.speed == 0
    assert vehicle.x < 0
