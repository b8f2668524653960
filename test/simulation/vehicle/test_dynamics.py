from dataclasses import replace
from math import atan, hypot, sin

import pytest

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.simulation.scenario import Guidance
from alks_stack.simulation.vehicle.disturbances import LEVEL_AND_CALM, Disturbance
from alks_stack.simulation.vehicle.dynamics import STEP, Vehicle
from alks_stack.simulation.world import Errors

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


def imperfect(seconds, accel, steering, disturbance=LEVEL_AND_CALM, config=CAR, **errors):
    vehicle = Vehicle(config, 0.9, Guidance(0, 0, 0, 0, 20.0), Errors(**errors))
    vehicle.disturb(disturbance)
    for _ in range(round(seconds / STEP)):
        vehicle.step(accel, steering)
    return vehicle


def test_dead_times_shift_the_response():
    late = imperfect(0.5, -9, 0.01, steering_delay=0.2, brake_delay=0.2)
    prompt = driven(0.3, -9, 0.01)
    assert (late.steering_angle, late.speed) == (prompt.steering_angle, prompt.speed)


def test_the_angle_sensor_shows_neither_gain_nor_offset():
    vehicle = imperfect(6, 0, 0.01, steering_gain=1.1, steering_offset=0.002)
    assert vehicle.steering_angle == pytest.approx(0.01)
    assert vehicle.yaw_rate == pytest.approx(driven(6, 0, 0.0088).yaw_rate)


def test_the_errors_come_on_top_of_a_calibrated_vehicle():
    told = replace(CAR, steering_gain=1.1, steering_offset=0.001, steering_dead_time=0.1)
    one = imperfect(1, -2, 0.01, config=replace(told, accel_gain=0.8), steering_offset=0.001)
    errors = {"steering_gain": 1.1, "steering_offset": 0.002, "steering_delay": 0.1}
    other = imperfect(1, -2, 0.01, mass_ratio=1.25, **errors)
    assert (one.x, one.y) == pytest.approx((other.x, other.y))


def test_a_load_and_a_descent_weaken_the_brakes():
    vehicle = imperfect(1, -4, 0, Disturbance(grade=-0.06), mass_ratio=1.25)
    assert vehicle.accel == pytest.approx(-4 / 1.25 + 9.81 * sin(atan(0.06)))


def test_the_car_drifts_down_the_crossfall_and_turns_away_from_the_wind():
    fall = imperfect(6, 0, 0, Disturbance(crossfall=0.05))
    # The textbook's steady state: understeer turns the car towards a force at its middle.
    expected = -0.49 * CAR.understeer * 20 / (CAR.wheelbase + CAR.understeer * 400)
    assert fall.yaw_rate == pytest.approx(expected, rel=0.02)
    blown = imperfect(6, 0, 0, Disturbance(wind=10.0))
    assert blown.yaw_rate > 0.005
    assert blown.y > 1


def test_a_run_starts_in_the_steady_state():
    errors = Errors(0.2, 1.15, 0.003, 0.2, 1.25)
    vehicle = Vehicle(CAR, 0.9, Guidance(0, 0, 0, 0, 30.0), errors, Disturbance(0.06, 0.05, 10.0))
    for _ in range(500):
        vehicle.step(vehicle.trimmed_accel(0.0), vehicle.trimmed_steering(0.0))
    assert (vehicle.y, vehicle.speed) == pytest.approx((0, 30), abs=0.01)


def test_a_held_car_stays_put_on_a_slope():
    slope = Disturbance(-0.06, 0.05, 15.0)
    vehicle = Vehicle(CAR, 0.9, Guidance(0, 0, 0, 0, 0.0), Errors(mass_ratio=1.25), slope)
    for _ in range(1000):
        vehicle.step(-1.0, 0.0)
    assert hypot(vehicle.x, vehicle.y) < 0.001
