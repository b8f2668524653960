"""The evidence in a table: a row per instant with the gap to a lead, or a row per road user."""

from collections.abc import Iterator
from math import cos, isfinite, nan, sin

import numpy as np
from numpy.typing import NDArray

from alks_stack.assess.audit import straightening
from alks_stack.assess.audit.evidence import ASSUMED_ENGAGED, Evidence
from alks_stack.assess.judge.checks.r157_obstacles import CROSSING
from alks_stack.assess.judge.drive import Drive, Frame
from alks_stack.core.config import Config
from alks_stack.core.errors import InputError, suggestion
from alks_stack.core.types.objects import Kind
from alks_stack.core.types.system import Mode
from alks_stack.core.types.truth import Body
from alks_stack.recordings.table import Table
from alks_stack.recordings.timeline import LONGEST_STEP, Rows, drive_rows, in_order
from alks_stack.sim.scenario import EGO

Array = NDArray[np.float64]

_MODES = {
    **{mode.name.lower(): mode for mode in Mode},
    **dict.fromkeys(("1", "true", "yes", "on", "auto", "engaged"), Mode.ACTIVE),
    **dict.fromkeys(("0", "false", "no", "manual", "disengaged"), Mode.OFF),
}
_CAR = (4.5, 1.8)  # m, where the table gives no size
_SMOOTHING = 1.0  # s over which a rate is derived
_DROPOUT = 1.0  # s without a gap, across which the lead is still the same one
_JUMP = 2.0  # m by which the gap must defy the speeds for the lead to be another vehicle


def from_table(table: Table, config: Config) -> Evidence:
    numbers = table.numbers
    per_entity = "entity" in table.texts
    needed = ("time", "speed", "x", "y") if per_entity else ("time", "speed")
    if missing := [quantity for quantity in needed if quantity not in numbers]:
        raise InputError(f"{table.path}: a table of entities needs a column for {missing[0]}.")
    rows = np.flatnonzero(np.isfinite(sum(numbers[quantity] for quantity in needed)))
    notes = [] if "mode" in table.texts else [ASSUMED_ENGAGED]
    if skipped := len(table.lines) - len(rows):
        notes.append(f"{skipped} rows have no {' or '.join(needed)}, and are left out.")
    blind_spots = {CROSSING: "the table does not say which road users are pedestrians"}
    if per_entity:
        frames = straightening.straightened(_entity_frames(table, rows, config))
        notes.append(straightening.NOTE)
    else:
        frames = _following_frames(table, drive_rows(table, rows), config)
        notes += ["Of other road users, the table shows only the lead."] * ("gap" in numbers)
    return Evidence(
        Drive(frames, config),
        shows_others=any(frame.others for frame in frames),
        blind_spots=blind_spots,
        notes=tuple(notes),
        inputs=table.headings,
    )


def _ego_states(table: Table, rows: Rows) -> Iterator[tuple[float, float, Mode]]:
    """The time, acceleration and mode of each row."""
    time, speed = table.numbers["time"][rows], table.numbers["speed"][rows]
    accel = table.numbers["accel"][rows] if "accel" in table.numbers else _rate(time, speed)
    for row, t, a in zip(rows.tolist(), time.tolist(), accel.tolist(), strict=True):
        word = table.texts["mode"][row] if "mode" in table.texts else "active"
        mode = _MODES.get(word.lower().replace(",", ".").rstrip("0").removesuffix(".") or word)
        if mode is None:
            place = f"{table.path}, line {table.lines[row]}"
            hint = suggestion(word, ("off", "active", "transition", "mrm", "0", "1"))
            raise InputError(f"{place}: '{word}' is not a mode{hint}")
        yield t, a, mode


def _rate(time: Array, values: Array) -> Array:
    """Over a window, since a measurement's noise would swamp the step from row to row."""
    before, after = (np.clip(time + side * _SMOOTHING / 2, time[0], time[-1]) for side in (-1, 1))
    rise = np.interp(after, time, values) - np.interp(before, time, values)
    return np.asarray(rise / np.maximum(after - before, 1e-9))


def _body(name: str, pose: tuple[float, ...], speed: float, size: tuple[float, float]) -> Body:
    x, y, heading = pose
    velocity = speed * cos(heading), speed * sin(heading)
    return Body(name, Kind.CAR, x, y, heading, *velocity, *size, nan, 0.3 * size[0], size[1])


def _following_frames(table: Table, rows: Rows, config: Config) -> list[Frame]:
    time, speed = table.numbers["time"][rows], table.numbers["speed"][rows]
    x = np.r_[0.0, np.cumsum(np.diff(time) * (speed[1:] + speed[:-1]) / 2)]
    size = config.vehicle.length, config.vehicle.width
    leads: dict[int, Body] = {}
    gap = table.numbers["gap"][rows] if "gap" in table.numbers else np.full(len(rows), nan)
    for number, seen in enumerate(_leads(time, speed, gap), 1):
        span = np.arange(seen[0], seen[-1] + 1)
        centre = x[span] + np.interp(time[span], time[seen], gap[seen]) + (size[0] + _CAR[0]) / 2
        pace = _rate(time[span], centre) if len(span) > 1 else speed[span]
        if "lead_speed" in table.numbers:
            given = table.numbers["lead_speed"][rows[span]]
            pace = np.where(np.isfinite(given), given, pace)
        for index, at, v in zip(span.tolist(), centre.tolist(), pace.tolist(), strict=True):
            leads[index] = _body(f"lead {number}", (at, 0.0, 0.0), v, _CAR)
    egos = (
        _body(EGO, (at, 0.0, 0.0), v, size)
        for at, v in zip(x.tolist(), speed.tolist(), strict=True)
    )
    return [
        Frame(t, ego, (leads[index],) if index in leads else (), accel, nan, mode, {})
        for index, (ego, (t, accel, mode)) in enumerate(
            zip(egos, _ego_states(table, rows), strict=True)
        )
    ]


def _leads(time: Array, speed: Array, gap: Array) -> list[list[int]]:
    """The rows in which each successive lead was measured.

    Loggers write 0 or -1 for "no lead", so such a gap is a collision only if the gap shrank to it.
    """
    leads: list[list[int]] = []
    for index in np.flatnonzero(np.isfinite(gap)).tolist():
        last = leads[-1][-1] if leads else index
        dt, change = time[index] - time[last], abs(gap[index] - gap[last])
        recent = index == last + 1 or dt <= _DROPOUT
        allowed = _JUMP + dt * max(abs(speed[last]), 5.0)
        if gap[index] <= 0:
            allowed = _JUMP / 4 + min(dt, time[index] - time[index - 1]) * abs(speed[last])
        if leads and recent and change <= allowed:
            leads[-1].append(index)
        elif gap[index] > 0:
            leads.append([index])
    return leads


def _entity_frames(table: Table, rows: Rows, config: Config) -> list[Frame]:
    """Each road user is brought to the ego's times, since loggers seldom sample them together."""
    grouped: dict[str, list[int]] = {}
    for row in rows.tolist():
        name = table.texts["entity"][row]
        grouped.setdefault(EGO if name.casefold() == EGO.casefold() else name, []).append(row)
    if EGO not in grouped:
        raise InputError(f"{table.path}: no entity is called {EGO}; rename the one to be judged.")
    own = drive_rows(table, np.array(grouped.pop(EGO)))
    times = table.numbers["time"][own]
    others: list[list[Body]] = [[] for _ in own]
    for name, its_rows in sorted(grouped.items()):
        for index, body in _resampled(
            table, name, in_order(table, np.array(its_rows)), times, _CAR
        ):
            others[index].append(body)
    egos = _resampled(table, EGO, own, times, (config.vehicle.length, config.vehicle.width))
    return [
        Frame(t, ego, tuple(others[index]), accel, nan, mode, {})
        for (index, ego), (t, accel, mode) in zip(egos, _ego_states(table, own), strict=True)
    ]


def _resampled(
    table: Table, name: str, rows: Rows, times: Array, size: tuple[float, float]
) -> Iterator[tuple[int, Body]]:
    column = {quantity: values[rows] for quantity, values in table.numbers.items()}
    time, heading = column["time"], column.get("heading", np.full(len(rows), nan))
    if not (known := np.isfinite(heading)).any():
        vx, vy = _rate(time, column["x"]), _rate(time, column["y"])
        heading, known = np.arctan2(vy, vx), np.hypot(vx, vy) > 0.5
    heading = np.interp(time, time[known], np.unwrap(heading[known])) if known.any() else 0 * time
    length, width = (
        next(filter(isfinite, column[quantity].tolist() if quantity in column else ()), default)
        for quantity, default in zip(("length", "width"), size, strict=True)
    )
    after = np.minimum(np.searchsorted(time, times), len(time) - 1)
    unbroken = (time[after] == times) | (time[after] - time[after - 1] <= LONGEST_STEP)
    present = np.flatnonzero((times >= time[0]) & (times <= time[-1]) & unbroken)
    series = (column["x"], column["y"], heading, column["speed"])
    states = np.column_stack([np.interp(times[present], time, values) for values in series])
    for index, (*pose, speed) in zip(present.tolist(), states.tolist(), strict=True):
        yield index, _body(name, tuple(pose), speed, (length, width))
