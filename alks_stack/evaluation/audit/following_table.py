"""The frames of a table that has a row per instant, with the speed and the gap to a lead."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from alks_stack.core.config import Config
from alks_stack.core.types.system import Mode
from alks_stack.evaluation.audit import series, thinning
from alks_stack.evaluation.audit.evidence import Evidence, clauses_needing_others
from alks_stack.evaluation.audit.series import CAR, body, frame
from alks_stack.evaluation.judge.drive import Frame
from alks_stack.evaluation.judge.metrics.noise import BEYOND_NOISE, estimate_noise
from alks_stack.runtime.recordings.tables.table import Table
from alks_stack.runtime.recordings.tables.timeline import (
    LONGEST_STEP,
    Array,
    Rows,
    bridged,
    check_units,
)
from alks_stack.simulation.scenario import EGO

Numbers = NDArray[np.int32]

_DROPOUT = 1.0  # s without a gap, across which the lead is still the same one
_PAUSE = 10.0  # s without any row, after which it is another
_JUMP = 2.0  # m by which the gap must defy the speeds for the lead to be another vehicle
_CLOSING_TIME = 1.0  # s over which a noisy gap is seen to shrink
_MOST_LOST = 0.05  # share of the gaps that may be of no use before a pass says too little


def following_frames(table: Table, evidence: Evidence) -> Iterator[Frame]:
    """The frames of the table.

    Raises InputError at once, and not when the frames are drawn.
    """
    _complete_rows(table, evidence)
    check_units(table)
    table.numbers["time"] -= evidence.origin_for(float(table.numbers["time"][0]))
    leads = np.zeros(len(table.lines), np.int32)
    if "gap" in table.numbers:
        evidence.notes.append("Of other road users, the table shows only the lead.")
        _number_leads(table, leads, evidence)
    if thin := 2 * len(table.lines) > thinning.LONG:
        evidence.notes.append(thinning.COARSE_NOTE)
    return _frames(table, leads, evidence.setting.config, thin=thin)


def _complete_rows(table: Table, evidence: Evidence) -> None:
    """Leaves the rows that have a speed, of their own or from those around."""
    numbers = table.numbers
    if len(table.lines) and "mode" in numbers:
        series.hold_modes(table, slice(None), evidence)
    series.bridge(numbers["time"], numbers["speed"])
    if (lost := np.isnan(numbers["speed"])).any():
        evidence.notes.append(f"{np.count_nonzero(lost)} rows have no speed, and are left out.")
        measured = numbers["gap"] > 0 if "gap" in numbers else lost & False
        if np.count_nonzero(measured & lost) > _MOST_LOST * np.count_nonzero(measured):
            why = f"many gaps have no speed within {LONGEST_STEP:g} s"
            evidence.unobservable |= dict.fromkeys(clauses_needing_others(), why)
        table.keep(~lost)


def _number_leads(table: Table, leads: Numbers, evidence: Evidence) -> None:
    """Marks the rows in which each successive lead was measured, from 1 on.

    Loggers write 0 or -1 for "no lead", so such a gap is a collision only if the gap shrank to it.
    """
    time, speed, gap = (table.numbers[quantity] for quantity in ("time", "speed", "gap"))
    period = _period(time[gap > 0])
    if period is None or period > LONGEST_STEP:
        why = (
            "the table shows no lead"
            if period is None
            else f"the gap comes only every {period:g} s"
        )
        evidence.unobservable |= dict.fromkeys(clauses_needing_others(), why)
    dropout = max(_DROPOUT, 2.5 * min(period or 0.0, LONGEST_STEP))  # one sample may be missing
    number, last, last_time, last_gap, last_speed, row_time = 0, -2, -np.inf, 0.0, 0.0, -np.inf
    for start in range(0, len(time), series.BLOCK):
        rows = start + np.flatnonzero(np.isfinite(gap[start : start + series.BLOCK]))
        found, seen = [], rows[gap[rows] > 0]
        noise = estimate_noise(time[seen], gap[seen])
        columns = (
            rows.tolist(),
            time[rows].tolist(),
            gap[rows].tolist(),
            np.abs(speed[rows]).tolist(),
        )
        for row, t, measured, v in zip(*columns, strict=True):
            dt = t - last_time
            if measured > 0:
                allowed = _JUMP + dt * max(last_speed, 5.0) + BEYOND_NOISE * noise
            else:
                allowed = _JUMP / 4 + (t - row_time) * last_speed
                within_noise = allowed < abs(measured - last_gap) <= allowed + BEYOND_NOISE * noise
                if (
                    within_noise
                    and row_time == last_time
                    and _gap_reaches_zero(table, last, t, noise)
                ):
                    allowed = np.inf
            recent = dt <= (_PAUSE if row == last + 1 else dropout)
            same, row_time = recent and abs(measured - last_gap) <= allowed, t
            if same or measured > 0:
                number += not same
                last, last_time, last_gap, last_speed = row, t, measured, v
            found.append(number if last == row else 0)
        leads[rows] = found


def _gap_reaches_zero(table: Table, last: int, by: float, noise: float) -> bool:
    """Whether the gap's trend up to that row reaches 0 by that time, as far as its noise tells."""
    time, gap = (table.numbers[quantity][: last + 1] for quantity in ("time", "gap"))
    first = min(int(np.searchsorted(time, time[-1] - _CLOSING_TIME)), max(last - 2, 0))
    rows = first + np.flatnonzero(gap[first:] > 0)
    if len(rows) < 2:
        return False
    rate, left = np.polyfit(time[rows] - by, gap[rows], 1)
    return bool(rate < 0 and left <= _JUMP / 4 + min(3 * noise, -rate * _CLOSING_TIME / 2))


def _period(times: Array) -> float | None:
    """The usual time from one sample to the next."""
    return float(np.median(np.diff(times), overwrite_input=True)) if len(times) > 1 else None


def _frames(table: Table, leads: Numbers, config: Config, *, thin: bool) -> Iterator[Frame]:
    size, travelled = (config.vehicle.length, config.vehicle.width), 0.0
    for wide, own in series.blocks(table.numbers["time"]):
        time, speed = table.numbers["time"][wide], table.numbers["speed"][wide]
        x = np.r_[0.0, np.cumsum(np.diff(time) * (speed[1:] + speed[:-1]) / 2)]
        x += travelled - x[own.start]
        travelled = x[min(own.stop, len(x) - 1)]
        accel, mode = series.acceleration(table, wide), series.modes_of(table)[wide]
        lead, gap, lead_speed = _lead(table, wide, leads[wide], x)
        rows = np.arange(own.start, own.stop)
        if thin:
            rows = _significant_rows(config, time, mode, speed, accel, lead, gap, lead_speed)
            rows = rows[(rows >= own.start) & (rows < own.stop)]
        centre = x + gap + (size[0] + CAR[0]) / 2
        columns = (
            each[rows].tolist() for each in (time, x, speed, accel, mode, lead, centre, lead_speed)
        )
        for t, at, v, a, state, number, ahead, other_speed in zip(*columns, strict=True):
            others = (
                (body(f"lead {number}", (ahead, 0.0, 0.0), other_speed, CAR),) if number else ()
            )
            yield frame(t, body(EGO, (at, 0.0, 0.0), v, size), others, a, state)


def _lead(table: Table, rows: slice, measured: Numbers, x: Array) -> tuple[Numbers, Array, Array]:
    """In every row: the lead's number or 0, the gap, and the lead's speed."""
    time, seen = table.numbers["time"][rows], np.flatnonzero(measured)
    gap, lead_speed = np.full((2, len(time)), np.nan)
    if not len(seen):
        return measured, gap, lead_speed
    between = np.interp(time, time[seen], measured[seen], left=0, right=0)
    after = seen[np.minimum(np.searchsorted(seen, np.arange(len(time))), len(seen) - 1)]
    lead = np.where(between == measured[after], measured[after], 0)
    there = np.flatnonzero(lead)
    at, numbers = time[there], lead[there]
    gap[there] = np.interp(at, time[seen], table.numbers["gap"][rows][seen])
    first, last = (
        at[np.searchsorted(numbers, numbers)],
        at[np.searchsorted(numbers, numbers, "right") - 1],
    )
    derived = series.rate(at, x[there] + gap[there], (first, last))
    lead_speed[there] = np.where(first < last, derived, table.numbers["speed"][rows][there])
    if "lead_speed" in table.numbers:
        # Each lead gets a time of its own, so that nothing is bridged from one to the next.
        apart = at + (numbers - numbers[0]) * 2 * LONGEST_STEP
        given = bridged(apart, table.numbers["lead_speed"][rows][there])
        lead_speed[there] = np.where(np.isfinite(given), given, lead_speed[there])
    return lead, gap, lead_speed


def _significant_rows(
    config: Config,
    time: Array,
    mode: Array,
    speed: Array,
    accel: Array,
    lead: Numbers,
    gap: Array,
    lead_speed: Array,
) -> Rows:
    spare = thinning.spare_distance(speed, gap, config)
    edges = thinning.changes(lead), thinning.changes(spare < 0), thinning.changes(gap <= 0)
    eventful = np.any([*edges, thinning.changes(mode), mode > Mode.ACTIVE], axis=0)
    harsh = np.maximum(np.abs(accel), np.abs(series.rate(time, speed))) > thinning.GENTLE
    eventful |= (mode != Mode.OFF) & (harsh | (speed < thinning.SLOW))
    # A gap that stays short for longer than this has missed its deadline, however it goes on.
    eventful[[0, -1]] = True
    calm = thinning.time_to_nearest(time, time[eventful]) > thinning.AROUND_EVENTS
    accel, lead_speed = (
        accel.round(2),
        lead_speed.round(2),
    )  # or their rounding errors would be extremes
    lows = speed, -speed, accel, gap, spare, lead_speed, -lead_speed
    return thinning.significant_rows(time, mode, lows, edges, calm)
