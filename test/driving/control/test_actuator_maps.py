import pytest

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.types.vehicle import Chassis
from alks_stack.driving.control.actuator_maps import PedalMap, SteeringMap
from alks_stack.simulation.scenario import Guidance
from alks_stack.simulation.vehicle.dynamics import Vehicle

CAR = VehicleConfig()


def delivered(demand, *, gain=1.0, pull=0.0, speed=30.0, seconds=5):
    """The accelerations of a car whose pedals are `gain` times as strong, on a slope."""
    car, pedals = Vehicle(CAR, 0.9, Guidance(0, 0, 0, 0, speed)), PedalMap(CAR)
    for tick in range(seconds * 20):
        throttle, brake = pedals.pedals(demand, Chassis(tick / 20, car.speed, car.accel))
        assert not (throttle and brake)
        for _ in range(5):
            car.step(gain * (throttle * 3.0 - brake * 8.8) + pull, 0.0)
        yield car.accel


@pytest.mark.parametrize("demand", [-2.5, 0.0, 1.0])
@pytest.mark.parametrize(("gain", "pull"), [(0.7, -0.6), (1.4, 0.5)])
def test_feedback_removes_what_the_map_gets_wrong(demand, gain, pull):
    assert [*delivered(demand, gain=gain, pull=pull)][-1] == pytest.approx(demand, abs=0.05)


@pytest.mark.parametrize("gain", [0.7, 1.0, 1.15])
def test_braking_at_the_mrms_limit_never_exceeds_it(gain):
    assert 3.8 < -min(delivered(-4.0, gain=gain, pull=-0.6)) <= 4.0


def test_emergency_braking_is_not_held_back():
    assert [*delivered(-7.0, pull=-0.4)][8] <= -6.9


def test_at_standstill_the_brake_holds():
    assert PedalMap(CAR).pedals(0.0, Chassis(0.0, 0.0, 0.0)) == (0.0, 0.4)


def test_steering_that_gives_less_than_it_is_told_is_made_up_for():
    car, steering = Vehicle(CAR, 0.9, Guidance(0, 0, 0, 0, 16.0)), SteeringMap(CAR)
    wanted = CAR.steering_for(1 / 250, 16.0)
    for tick in range(80):
        chassis = Chassis(tick / 20, car.speed, yaw_rate=car.yaw_rate)
        asked = steering.to_ask_for(wanted, chassis, learn=True)
        for _ in range(5):
            car.step(0.0, 0.7 * asked)
    assert car.speed / car.yaw_rate == pytest.approx(250, rel=0.02)
    assert steering.at_the_wheels(asked) == pytest.approx(car.steering_angle, rel=0.02)
