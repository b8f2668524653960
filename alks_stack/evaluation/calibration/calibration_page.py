"""The report of a calibration."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from alks_stack.core.units import KPH
from alks_stack.evaluation.calibration.estimates import Comparison
from alks_stack.evaluation.calibration.identification import STEP, Array
from alks_stack.evaluation.calibration.signals import Signals
from alks_stack.evaluation.reports.plots import Axis, Plot, Series, axis, plot
from alks_stack.evaluation.reports.rendering import render

_CLOSE_UP = 8.0  # s, over which a delay of 0.05 s can be seen
_SMOOTHING = np.full(5, 1 / 5)  # like the fit, the errors leave out vibration


class _Section(NamedTuple):
    """The plots of one output."""

    title: str
    unit: str
    errors: tuple[float, float]  # root mean square, before and after
    whole: tuple[Plot, ...]
    close_up: Plot
    close_up_time: Axis


def page(signals: Signals, comparisons: Iterable[Comparison], **context: object) -> str:
    time = axis(0.0, signals.time[-1], 10)
    speed = plot("Speed", "km/h", time, [("measured", "main", _series(signals.speed / KPH))])
    sections = [_section(comparison, time) for comparison in comparisons]
    return render("calibration.html", time=time, speed=speed, sections=sections, **context)


def _section(comparison: Comparison, time: Axis) -> _Section:
    title, unit, measured, fitted, configured = comparison
    unused = 0 * measured
    lines = (
        ("as configured", "limit", configured + unused),
        ("measured", "second", measured),
        ("calibrated", "main", fitted + unused),
    )
    before, after = (np.convolve(v - measured, _SMOOTHING, "same") for v in (configured, fitted))
    errors = (("as configured", "limit", before), ("calibrated", "main", after))
    width = round(_CLOSE_UP / STEP)
    activity = uniform_filter1d(np.nan_to_num(np.diff(fitted + unused)) ** 2, width // 2)
    first = max(int(np.argmax(activity)) - width // 2, 0)
    near = axis(first * STEP, (first + width) * STEP, 8)
    close_up = [(a, b, _series(v[first : first + width], first)) for a, b, v in lines]
    return _Section(
        title,
        unit,
        (float(np.sqrt(np.nanmean(before**2))), float(np.sqrt(np.nanmean(after**2)))),
        (
            plot(title, unit, time, [(label, style, _series(v)) for label, style, v in lines]),
            plot("Error", unit, time, [(label, style, _series(v)) for label, style, v in errors]),
        ),
        plot("Where it changes fastest", unit, near, close_up),
        near,
    )


def _series(values: Array, first: int = 0) -> Series:
    series = Series()
    for index, value in enumerate(values.tolist(), first):
        series.add(index * STEP, value)
    return series
