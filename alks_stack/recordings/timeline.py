"""A table's rows in the order of time."""

import numpy as np
from numpy.typing import NDArray

from alks_stack.core.errors import InputError
from alks_stack.recordings.table import Table

Rows = NDArray[np.intp]

LONGEST_STEP = 2.0  # s between rows, beyond which a whole manoeuvre can hide

_TOP_SPEED = 100.0  # m/s; more is surely another unit


def in_order(table: Table, rows: Rows) -> Rows:
    """Oldest first, and without rows that were saved twice."""
    time = table.numbers["time"]
    rows = rows[::-1] if time[rows[0]] > time[rows[-1]] else rows
    values = np.column_stack([column[rows] for column in table.numbers.values()])
    repeats = ((values[1:] == values[:-1]) | np.isnan(values[1:] + values[:-1])).all(axis=1)
    rows = rows[np.r_[True, ~repeats]]
    for step in np.flatnonzero(np.diff(time[rows]) <= 0)[:1]:
        place = f"{table.path}, line {table.lines[rows[step + 1]]}"
        raise InputError(f"{place}: the time does not rise; sort the rows, or save more decimals.")
    return rows


def drive_rows(table: Table, rows: Rows) -> Rows:
    """In order, and checked for the units that are most often wrong."""
    rows = in_order(table, rows) if len(rows) else rows
    if len(rows) < 2:
        raise InputError(f"{table.path}: has fewer than two rows with a time and a speed.")
    if (step := np.median(np.diff(table.numbers["time"][rows]))) > LONGEST_STEP:
        advice = "if that is another unit, map it as 'time=HEADING [ms]'"
        raise InputError(
            f"{table.path}: its rows are {step:g} s apart, too far to judge; {advice}."
        )
    fastest = rows[np.argmax(np.abs(table.numbers["speed"][rows]))]
    if abs(speed := table.numbers["speed"][fastest]) > _TOP_SPEED:
        place, advice = f"{table.path}, line {table.lines[fastest]}", "'speed=HEADING [km/h]'"
        raise InputError(
            f"{place}: a speed of {speed:g} m/s; for another unit, map it as {advice}."
        )
    return rows
