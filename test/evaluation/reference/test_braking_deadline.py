import numpy as np
import pytest

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.evaluation.reference import data_sheets
from alks_stack.evaluation.reference.braking_deadline import braking_deadlines

CAR = VehicleConfig()


def cut_ins(*cases):
    return braking_deadlines(data_sheets.cut_in(*np.array(cases, float).T), CAR)


def test_the_last_moment_is_that_of_the_arithmetic():
    closing, gap, sideways = 40 / 3.6, 11, 1.5
    ramp = CAR.peak_deceleration / CAR.brake_build_up
    lost = closing * (CAR.brake_dead_time + ramp / 2) + closing**2 / (2 * CAR.peak_deceleration)
    (found,) = cut_ins((60, 20, gap, sideways))
    assert found.last_moment_s == pytest.approx((gap - lost) / closing, abs=0.04)
    assert found.perceptible_s == pytest.approx(0.375 / sideways, abs=0.02)
    assert not found.clear_unbraked


def test_a_slow_cut_in_from_alongside_can_be_passed_and_one_that_never_comes_is_never_perceived():
    slow, never = cut_ins((60, 20, 1, 0.3), (60, 20, 30, 0))
    assert slow.clear_unbraked
    assert never.perceptible_s is None


def test_an_obstacle_within_the_stopping_distance_has_no_last_moment():
    speed, beyond, sideways, gap = np.array([[130.0], [20.0], [2.9], [30.0]])
    (found,) = braking_deadlines(data_sheets.cut_out(speed, beyond, sideways, gap), CAR)
    assert found.last_moment_s is None
