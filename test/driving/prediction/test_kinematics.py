from math import inf

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from alks_stack.driving.prediction.kinematics import Motion, braking_needed


def least_gap(gap, speed, braking, other, start):
    own = Motion(speed, -braking)
    times = [start + n * 0.02 for n in range(3000)]
    return min(gap + other.travel(t) - own.travel(t) for t in times)


def test_textbook_cases():
    assert braking_needed(50, Motion(20), Motion(0)) == pytest.approx(4)
    assert braking_needed(50, Motion(20), Motion(10)) == pytest.approx(1)
    assert braking_needed(50, Motion(20), Motion(0), delay=0.5) == pytest.approx(5)
    assert braking_needed(20, Motion(20), Motion(20, -10)) == pytest.approx(5)
    assert braking_needed(5, Motion(10), Motion(12)) == 0
    assert braking_needed(-1, Motion(10), Motion(5)) == inf


def test_something_that_crosses_only_has_to_be_outwaited():
    assert braking_needed(30, Motion(10), Motion(0), window=(1, 2)) == 0
    assert braking_needed(30, Motion(10), Motion(0), window=(1, 4)) == pytest.approx(1.25)


@given(
    gap=st.floats(-5, 80),
    speed=st.floats(3, 36),
    other=st.builds(Motion, st.floats(0, 36), st.sampled_from([0.0, -1.0, -4.0, -9.0])),
    start=st.sampled_from([0.0, 1.0, 3.0]),
)
def test_the_result_is_enough_and_no_more(gap, speed, other, start):
    needed = braking_needed(gap, Motion(speed), other, window=(start, inf))
    assume(0.7 < needed < 20 and (gap > 0.1 or start > 0))
    assert least_gap(gap, speed, needed, other, start) > -0.01
    assert least_gap(gap, speed, needed * 0.95, other, start) < 0
