import numpy as np
import pytest
from scipy.signal import lfilter

from alks_stack.evaluation.calibration.identification import STEP, Unknown, delayed, identify
from alks_stack.evaluation.calibration.steering import yaw_rate_of

TIME = np.arange(3000) * STEP
EVERYWHERE = np.ones(len(TIME), bool)
UNKNOWNS = {"gain": Unknown(1.0, 0.3), "delay": Unknown(0.1, 0.2, -0.3, 1.0)}


def wandering(random, seconds):
    keep = np.exp(-STEP / seconds)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], random.normal(size=len(TIME)))


def test_the_intervals_hold_the_truth_95_times_in_100_although_the_noise_is_correlated():
    random, misses = np.random.default_rng(0), []
    signal = np.sin(TIME) + 0.5 * np.sin(2.7 * TIME)
    for _ in range(100):
        noise = 0.2 * wandering(random, 1.5) + 0.2 * random.normal(size=len(TIME))
        measured = 1.1 * delayed(signal, 0.17) + noise
        fit = identify(
            lambda gain, delay: gain * delayed(signal, delay), UNKNOWNS, measured, EVERYWHERE, 1e-6
        )
        truth = {"gain": 1.1, "delay": 0.17}
        misses += [abs(fit.values[key] - truth[key]) / fit.uncertainties[key] for key in truth]
    assert np.mean(np.array(misses) <= 1) >= 0.92
    assert np.median(misses) > 0.2, "the intervals are needlessly wide"


def test_what_the_output_does_not_depend_on_keeps_its_whole_uncertainty():
    signal = np.sin(TIME)
    fit = identify(lambda gain, **_: gain * signal, UNKNOWNS, signal, EVERYWHERE, 1e-6)
    assert fit.uncertainties["delay"] > 2 * UNKNOWNS["delay"].spread


@pytest.mark.parametrize("speed", [5.0, 36.0])
def test_the_single_track_model_settles_on_the_understeer_equation(speed):
    rate = yaw_rate_of(np.full(500, 0.01), np.full(500, speed), 2.8, 0.003, 0.007)
    assert rate[-1] == pytest.approx(speed * 0.01 / (2.8 + 0.003 * speed**2))
