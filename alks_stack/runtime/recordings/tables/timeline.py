"""A table's rows in the order of time, one for each instant."""

import numpy as np
from numpy.typing import NDArray

from alks_stack.core.errors import InputError
from alks_stack.runtime.recordings.tables.table import Table

Rows = NDArray[np.intp]
Array = NDArray[np.float64]

LONGEST_STEP = 2.0  # s between rows, beyond which a whole manoeuvre can hide
DAY = 86_400.0  # s

_HOUR = 3600.0  # s
_SPREADSHEET_DAYS = (36_526, 73_051)  # the years 2000 to 2099
_TOP_SPEED = 100.0  # m/s; more is surely another unit


def put_in_order(table: Table) -> bool:
    """Sorts the rows by entity and time. Returns whether the clock rolled over.

    Rows of one instant become one: they were saved twice, or each holds another quantity.
    """
    if not (timed := np.isfinite(table.numbers["time"])).all():
        table.keep(timed)
    if not len(table.lines):
        return False
    rolled = _unroll(table)
    if "entity" in table.texts:
        table.keep(_by_entity(table.texts["entity"].codes, table.numbers["time"]))
    elif table.numbers["time"][0] > table.numbers["time"][-1]:
        table.keep(slice(None, None, -1))
    time = table.numbers["time"]
    back, same = time[1:] < time[:-1], time[1:] == time[:-1]
    if entities := table.texts.get("entity"):
        own = entities.codes[1:] == entities.codes[:-1]
        back, same = back & own, same & own
    del time  # or it would outlive its replacement
    if back.any():
        place = table.place(int(back.argmax()) + 1)
        raise InputError(
            f"{place}: the time does not rise; sort the rows, or give their ISO dates."
        )
    if same.any():
        _merge(table, np.r_[False, same])
    return rolled


def check_units(table: Table, rows: slice = slice(None)) -> None:
    """Raises InputError if the times or speeds are plausible only in another unit.

    The rows must be in order, and each must have a speed.
    """
    time, speed = table.numbers["time"][rows], table.numbers["speed"][rows]
    if len(time) < 2:
        raise InputError(f"{table.path}: has fewer than two rows with a time and a speed.")
    if (step := np.median(np.diff(time), overwrite_input=True)) > LONGEST_STEP:
        advice = "if that is another unit, map it as 'time=HEADING [ms]'"
        raise InputError(
            f"{table.path}: its rows are {step:g} s apart, too far to judge; {advice}."
        )
    if step < LONGEST_STEP / DAY and _SPREADSHEET_DAYS[0] < time[0] < _SPREADSHEET_DAYS[1]:
        advice = "map it as 'time=HEADING [d]'"
        raise InputError(
            f"{table.path}: its time looks like a spreadsheet's count of days; {advice}."
        )
    if abs(top := speed[fastest := int(np.argmax(np.abs(speed)))]) > _TOP_SPEED:
        place, advice = table.place((rows.start or 0) + fastest), "'speed=HEADING [km/h]'"
        raise InputError(f"{place}: a speed of {top:g} m/s; for another unit, map it as {advice}.")


def drive_rows(table: Table, rows: Rows) -> Rows:
    """Sorts and checks these rows, for a caller that reads only the time and the speed."""
    numbers = {quantity: table.numbers[quantity][rows] for quantity in ("time", "speed")}
    part = Table(table.path, table.lines[rows], numbers, clock=table.clock)
    put_in_order(part)
    check_units(part)
    ordered = np.searchsorted(table.lines, part.lines)
    table.numbers["time"][ordered] = part.numbers["time"]
    return ordered


def bridged(time: Array, values: Array) -> Array:
    """The values, with gaps filled between samples that are close, or just beyond the last.

    Loggers write each quantity when it arrives, and leave the other cells of that row empty.
    """
    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    at = time[known]
    index = np.searchsorted(at, time)
    before, after = at[np.maximum(index - 1, 0)], at[np.minimum(index, len(at) - 1)]
    close = np.maximum(after, time) - np.minimum(before, time) <= LONGEST_STEP + 1e-6
    return np.where(known | close, np.interp(time, at, values[known]), np.nan)


def _unroll(table: Table) -> bool:
    """Removes the clock's wrap-arounds, and returns whether there were any.

    It knows midnight, a new GPS week, the hour of mm:ss, a 12-hour clock and winter time.
    """
    time = table.numbers["time"]
    steps = np.diff(time)
    at = np.flatnonzero((steps > _HOUR / 2) | (steps < -_HOUR / 2))
    jumps, periods = steps[at], np.zeros(len(at))
    of_a_day = time.min() >= 0 and time.max() <= DAY + 1
    if "entity" in table.texts:  # whose rows may go to and fro in time
        periods[of_a_day & (np.abs(jumps) > DAY - _HOUR) & table.clock] = DAY
    else:
        periods[of_a_day & (np.abs(jumps) > DAY / 2) & table.clock] = DAY
        for period in (_HOUR, DAY / 2, DAY) if table.clock else (DAY, 7 * DAY):
            periods[np.abs(np.abs(jumps) - period) <= LONGEST_STEP] = period
        rising = np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0)
        periods[(jumps > 0) == rising] = 0.0  # a pause
    del steps
    if periods.any():
        shifts = np.r_[0.0, np.cumsum(-np.sign(jumps) * periods)]
        time += np.repeat(shifts - shifts.min(), np.diff(np.r_[0, at + 1, len(time)]))
    return bool(periods.any())


def _by_entity(codes: NDArray[np.int32], time: Array) -> Rows:
    order = np.argsort(codes, kind="stable")
    counts = np.bincount(codes)
    ends = np.cumsum(counts[counts > 0])
    starts = np.r_[0, ends[:-1]]
    newest_first = time[order[starts]] > time[order[ends - 1]]
    for start, end in zip(starts[newest_first], ends[newest_first], strict=True):
        order[start:end] = order[start:end][::-1].copy()
    return order


def _merge(table: Table, repeats: NDArray[np.bool_]) -> None:
    """Merges the rows that share a time.

    `repeats` marks each row that has the time of the one before.
    """
    involved = repeats | np.r_[repeats[1:], False]
    firsts, starts = involved & ~repeats, np.flatnonzero(~repeats[involved])
    for quantity, column in table.numbers.items():
        values = column[involved]
        highest = np.fmax.reduceat(values, starts)
        if quantity != "mode" and (clash := np.fmin.reduceat(values, starts) < highest).any():
            place = table.place(int(np.flatnonzero(firsts)[clash.argmax()]) + 1)
            raise InputError(
                f"{place}: the time does not rise; sort the rows, or save more decimals."
            )
        column[firsts] = highest
    del column, values, highest, starts
    table.keep(~repeats)
