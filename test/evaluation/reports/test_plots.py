from math import nan, sin

from alks_stack.evaluation.reports.plots import Series, StateSeries, axis, plot
from alks_stack.evaluation.reports.scenes import Decimator


def test_thinning_a_long_series_keeps_its_peaks():
    series = Series()
    for n in range(50_000):
        series.add(n / 20, {777: -9.0, 30_001: 4.0}.get(n, sin(n / 300)))
    assert len(series.points) <= 8000
    assert {(777 / 20, -9.0), (30_001 / 20, 4.0)} <= set(series.points)


def test_an_unknown_value_breaks_the_line():
    series = Series()
    for time, value in enumerate((1, 2, nan, nan, 3, 4)):
        series.add(time, value)
    (line,) = plot("Gap", "m", axis(0, 5, 10), [("gap", "main", series)]).lines
    assert line.path.count("M") == 2


def test_an_axis_ends_on_round_ticks_and_ignores_a_hair_of_overshoot():
    assert axis(-1e-6, 60.001, 4, widen=True).ticks == (0, 20, 40, 60)
    assert axis(-3.3, 1.2, 4, widen=True)[:2] == (-4, 2)


def test_a_line_that_is_flat_but_for_rounding_gets_the_axis_of_a_flat_one():
    for low, high in ((0.0, 1e-12), (-1e-300, 0.0), (-1e-10, 1e-10)):
        assert axis(low, high, 4, widen=True) == axis(0.0, 0.0, 4, widen=True)


def test_scenes_stay_within_their_budget_and_cover_the_whole_drive():
    kept = Decimator(0.1, 100)
    for time in (n / 20 for n in range(20_000)):
        if kept.wants(time):
            kept.add(time, 1, None)
    times = [entry.time for entry in kept.entries]
    assert 50 <= len(times) <= 100
    assert (times[0], times[-1] > 970) == (0, True)


def test_a_flickering_state_takes_bounded_memory_and_hides_no_other():
    states = StateSeries()
    for n in range(50_000):
        states.add(n, "rare" if n == 777 else "on" if n % 2 else "off")
    assert len(states.intervals) <= 4001
    assert ("rare", 777, 778) in states.intervals
