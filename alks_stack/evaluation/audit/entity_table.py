"""The frames of a table that has a row per road user and instant.

Each is brought to the ego's times, since loggers seldom sample them together.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from alks_stack.core.config import Config
from alks_stack.core.errors import InputError
from alks_stack.core.types.truth import Body
from alks_stack.evaluation.audit import series, straightening, thinning
from alks_stack.evaluation.audit.evidence import Evidence, clauses_needing_others
from alks_stack.evaluation.audit.phantom_contacts import PhantomContacts
from alks_stack.evaluation.audit.series import CAR, body, frame
from alks_stack.evaluation.judge.drive import Frame
from alks_stack.runtime.recordings.tables.table import CategoricalColumn, Table
from alks_stack.runtime.recordings.tables.timeline import (
    DAY,
    LONGEST_STEP,
    Array,
    Rows,
    check_units,
)
from alks_stack.simulation.scenario import EGO

_NEEDED = ("speed", "x", "y")
_TRACK = re.compile(r"track \d+")  # as in the trace.csv of a replay
_MOVING = 0.5  # m/s, from which the direction of travel shows the heading
_MOST_AT_ONCE = 5000  # road users
_FRAMES_AT_ONCE = 100
_REACH = 250.0  # m, beyond which the judge does not look
_HALF_LANE = 1.75  # m


def renumber_entities(table: Table) -> None:
    """Gives the ego, in any letter case, the code 0, and numbers the others by name."""
    if missing := [quantity for quantity in _NEEDED if quantity not in table.numbers]:
        raise InputError(f"{table.path}: a table of entities needs a column for {missing[0]}.")
    codes, words = table.texts["entity"]
    others = sorted(word for word in words if word.casefold() != EGO.casefold())
    if len(others) == len(words):
        raise InputError(f"{table.path}: no entity is called {EGO}; rename the one to be judged.")
    new = {name: code for code, name in enumerate(others, 1)}
    renumbered = np.array([new.get(word, 0) for word in words], np.int32)
    table.texts["entity"] = CategoricalColumn(renumbered[codes], [EGO, *others])


def entity_frames(table: Table, evidence: Evidence, *, rolled: bool) -> Iterator[Frame]:
    """The frames of a sorted table. Raises InputError before the first frame is drawn."""
    numbers, config = table.numbers, evidence.setting.config
    if "mode" in numbers and (ego := _spans(table)[0]).stop:
        series.hold_modes(table, ego, evidence)
    sizes = _sizes(table, config)
    _complete_rows(table, evidence)
    ego, *others = _spans(table)
    check_units(table, ego)
    time = numbers["time"]
    start, end = float(time[0]), float(time[ego.stop - 1])
    for rows in (ego, *others):
        if rows.stop > rows.start:
            if rolled and (time[rows.start] > end or time[rows.stop - 1] < start):
                time[rows] -= DAY * round((time[rows.start] - start) / DAY)
            _complete_heading(table, rows)
    time -= evidence.origin_for(start)
    if all(map(_TRACK.fullmatch, table.texts["entity"].words[1:])):
        evidence.filters.append(PhantomContacts(evidence))
    evidence.straighten = True
    evidence.notes.append(straightening.NOTE)
    return _frames(table, _Others(table, ego.stop, sizes), sizes[0].tolist(), evidence)


def _spans(table: Table) -> list[slice]:
    """The rows of each entity."""
    codes, names = table.texts["entity"]
    starts = np.searchsorted(codes, np.arange(len(names) + 1, dtype=codes.dtype))
    return [slice(*pair) for pair in pairwise(starts.tolist())]


def _sizes(table: Table, config: Config) -> Array:
    """Each entity's first length and width."""
    codes, names = table.texts["entity"]
    sizes = np.tile(CAR, (len(names), 1))
    sizes[0] = config.vehicle.length, config.vehicle.width
    for column, quantity in enumerate(("length", "width")):
        if (values := table.numbers.pop(quantity, None)) is not None:
            rows = np.flatnonzero(np.isfinite(values))
            given, first = np.unique(codes[rows], return_index=True)
            sizes[given, column] = values[rows[first]]
    return sizes


def _complete_rows(table: Table, evidence: Evidence) -> None:
    numbers = table.numbers
    for quantity in _NEEDED:
        for rows in _spans(table) if np.isnan(numbers[quantity]).any() else ():
            series.bridge(numbers["time"][rows], numbers[quantity][rows])
    if (lost := np.any([np.isnan(numbers[quantity]) for quantity in _NEEDED], axis=0)).any():
        count = np.count_nonzero(lost)
        evidence.notes.append(f"{count} rows have no speed, x or y, and are left out.")
        table.keep(~lost)
    numbers.setdefault("heading", np.full(len(table.lines), np.nan))


def _complete_heading(table: Table, rows: slice) -> None:
    """Unwraps the heading. If the table gives none, takes it from the direction of travel."""
    time, x, y, heading = (table.numbers[each][rows] for each in ("time", "x", "y", "heading"))
    if np.isnan(heading).all():
        for wide, own in series.blocks(time):
            vx, vy = series.rate(time[wide], x[wide]), series.rate(time[wide], y[wide])
            heading[wide][own] = np.where(np.hypot(vx, vy) > _MOVING, np.arctan2(vy, vx), np.nan)[
                own
            ]
    known = np.isfinite(heading)
    last = heading[known.argmax()] if known.any() else 0.0
    for wide, own in series.blocks(time):
        part, given = heading[wide][own], known[wide][own]
        turned = np.unwrap(np.r_[last, part[given]])[1:]
        part[:] = (
            np.interp(time[wide][own], time[wide][own][given], turned) if len(turned) else last
        )
        last = part[-1]


class _Others:
    """The rows of the other road users, by time."""

    def __init__(self, table: Table, first_row: int, sizes: Array) -> None:
        self._table, self._sizes = table, sizes
        self._codes, self._names = table.texts["entity"]
        time = self._time = table.numbers["time"]
        self.first_row = first_row
        self._order = np.argsort(time[first_row:], kind="stable").astype(np.int32) + first_row
        self._sorted = time[self._order]
        own = self._codes[1:] == self._codes[:-1]
        self._has_next = np.r_[own & (time[1:] <= time[:-1] + LONGEST_STEP), False]

    def count_at(self, times: Array) -> int:
        """The number of bodies, summed over these times."""
        return sum(int(self._reach(rows, times)[1].sum()) for rows in self._row_blocks())

    def gaps_at(self, times: Array, half_length: float) -> tuple[Array, Array]:
        """For each ego row, the approximate gaps to the nearest body and to the nearest ahead."""
        numbers, (nearest, ahead) = self._table.numbers, np.full((2, len(times)), np.inf)
        for rows in self._row_blocks():
            own = np.minimum(np.searchsorted(times, self._time[rows]), len(times) - 1)
            dx, dy = (numbers[axis][rows] - numbers[axis][own] for axis in "xy")
            c, s = np.cos(numbers["heading"][own]), np.sin(numbers["heading"][own])
            along, across = c * dx + s * dy, np.abs(c * dy - s * dx)
            half = self._sizes[self._codes[rows]] / 2
            gap, beside = np.abs(along) - half[:, 0] - half_length, across - half[:, 1]
            np.minimum.at(nearest, own, np.maximum(gap, beside - self._sizes[0, 1] / 2))
            np.minimum.at(ahead, own, np.where((along > 0) & (beside < _HALF_LANE), gap, np.inf))
        return nearest, ahead

    def bodies_at(self, times: Array, ego_xy: Array, reach: float) -> Iterator[tuple[Body, ...]]:
        """At each time, the bodies within `reach` of the ego."""
        low = np.searchsorted(self._sorted, times[0] - LONGEST_STEP - 1e-6)
        rows = np.sort(self._order[low : np.searchsorted(self._sorted, times[-1], "right")]).astype(
            np.intp
        )
        first, counts = self._reach(rows, times)
        if counts.sum() > _MOST_AT_ONCE * len(times):
            limit = f"the limit of {_MOST_AT_ONCE} road users at a time"
            raise InputError(f"{self._table.place(int(rows[0]))}: has more than {limit}.")
        at = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
        by_time = np.argsort(at, kind="stable")
        at, before = at[by_time], np.repeat(rows, counts)[by_time]
        after = before + self._has_next[before]
        share = (times[at] - self._time[before]) / np.maximum(
            self._time[after] - self._time[before], 1e-9
        )
        columns = (self._table.numbers[each] for each in ("x", "y", "heading", "speed"))
        states = np.column_stack([c[before] + share * (c[after] - c[before]) for c in columns])
        near = np.hypot(*(states[:, :2] - ego_xy[at]).T) <= reach
        at, states, codes = at[near], states[near], self._codes[before[near]]
        for start, end in pairwise(np.searchsorted(at, np.arange(len(times) + 1)).tolist()):
            present = codes[start:end]
            parts = present.tolist(), states[start:end].tolist(), self._sizes[present].tolist()
            yield tuple(
                body(self._names[code], pose, speed, size)
                for code, (*pose, speed), size in zip(*parts, strict=True)
            )

    def _row_blocks(self) -> Iterator[Rows]:
        for start in range(self.first_row, len(self._time), series.BLOCK):
            yield np.arange(start, min(start + series.BLOCK, len(self._time)))

    def _reach(self, rows: Rows, times: Array) -> tuple[Rows, Rows]:
        """Finds the `times` that each row covers: from its own up to its entity's next row.

        Returns the index of the first such time for each row, and how many there are.
        """
        has_next = self._has_next[rows]
        first = np.searchsorted(times, self._time[rows])
        end = np.searchsorted(times, self._time[rows + has_next])
        alone = np.searchsorted(times, self._time[rows], "right")
        return first, np.where(has_next, end, alone) - first


def _frames(
    table: Table, others: _Others, size: list[float], evidence: Evidence
) -> Iterator[Frame]:
    numbers = table.numbers
    times = numbers["time"][: others.first_row]
    modes = series.modes_of(table)
    if not (count := others.count_at(times)):
        evidence.unobservable |= dict.fromkeys(
            clauses_needing_others(), "the table shows nobody else"
        )
    if thin := len(times) + count > thinning.LONG:
        evidence.notes.extend((thinning.FINE_NOTE, f"Road users beyond {_REACH:g} m are left out."))
        nearest, ahead = others.gaps_at(times, size[0] / 2)
    for wide, own in series.blocks(times):
        time, speed, accel = times[wide], numbers["speed"][wide], series.acceleration(table, wide)
        rows = np.arange(own.start, own.stop)
        if thin:
            spare = thinning.spare_distance(speed, ahead[wide], evidence.setting.config)
            lows = speed, -speed, accel, nearest[wide], spare
            rows = thinning.significant_rows(time, modes[wide], lows, (), calm=False)
            rows = rows[(rows >= own.start) & (rows < own.stop)]
        x, y, heading = (numbers[each][wide] for each in ("x", "y", "heading"))
        states = np.column_stack([time, speed, accel, modes[wide], x, y, heading])
        for start in range(0, len(rows), _FRAMES_AT_ONCE):
            batch = rows[start : start + _FRAMES_AT_ONCE]
            ego_xy = np.column_stack([x[batch], y[batch]])
            for (t, v, a, mode, *pose), bodies in zip(
                states[batch].tolist(),
                others.bodies_at(time[batch], ego_xy, _REACH if thin else np.inf),
                strict=True,
            ):
                yield frame(t, body(EGO, pose, v, size), bodies, a, mode)
