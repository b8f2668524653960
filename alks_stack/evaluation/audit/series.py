"""What both kinds of table derive from their columns, a block of rows at a time."""

from collections.abc import Iterator, Sequence
from math import cos, nan, sin
from types import MappingProxyType
from typing import Any

import numpy as np

from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.system import Mode
from alks_stack.core.types.truth import Body
from alks_stack.evaluation.audit.evidence import Evidence
from alks_stack.evaluation.audit.thinning import AROUND_EVENTS
from alks_stack.evaluation.judge.drive import Frame
from alks_stack.runtime.recordings.tables.table import Table
from alks_stack.runtime.recordings.tables.timeline import LONGEST_STEP, Array, bridged

CAR = (4.5, 1.8)  # m, where the table gives no size
BLOCK = 200_000  # rows

_SMOOTHING = 1.0  # s over which a rate is derived
_MARGIN = AROUND_EVENTS + 2 * LONGEST_STEP
_MODES = {float(mode): mode for mode in Mode}
_NO_MESSAGES = MappingProxyType[Any, Any]({})


def blocks(time: Array) -> Iterator[tuple[slice, slice]]:
    """The rows of each block with a margin on both sides, and where in those its own lie."""
    for start in range(0, len(time), BLOCK):
        end = min(start + BLOCK, len(time))
        low, high = max(start - BLOCK, 0), min(end + BLOCK, len(time))
        near = time[low:high]
        high = min(low + int(np.searchsorted(near, time[end - 1] + _MARGIN)) + 1, high)
        low = max(low + int(np.searchsorted(near, time[start] - _MARGIN)) - 1, low)
        yield slice(low, high), slice(start - low, end - low)


def bridge(time: Array, values: Array) -> None:
    """Interpolates short gaps in the values in place, as `bridged` does for a copy."""
    if np.isnan(values).any():
        for wide, own in blocks(time):
            values[wide][own] = bridged(time[wide], values[wide])[own]


def hold_modes(table: Table, rows: slice, evidence: Evidence) -> None:
    """Fills the rows without a mode, since a mode holds until the next one is written."""
    time, modes = table.numbers["time"][rows], table.numbers["mode"][rows]
    known = np.isfinite(modes)
    first = int(known.argmax())
    last = modes[first]
    if not known[first] or time[first] - time[0] > LONGEST_STEP:
        last = Mode.ACTIVE
        evidence.notes.append("The rows before the first that has a mode are judged as automated.")
    for start in range(0, len(modes), BLOCK):
        part, given = modes[start : start + BLOCK], known[start : start + BLOCK]
        part[:] = np.r_[last, part[given]][np.cumsum(given)]
        last = part[-1]


def modes_of(table: Table) -> Array:
    return table.numbers.get("mode", np.broadcast_to(float(Mode.ACTIVE), len(table.lines)))


def rate(time: Array, values: Array, bounds: Sequence[Array] | None = None) -> Array:
    """The time derivative over a window, as noise would swamp the step from row to row.

    `bounds` are the earliest and the latest time that the window of each row may reach.
    """
    earliest, latest = bounds or (time[0], time[-1])
    before, after = (np.clip(time + side * _SMOOTHING / 2, earliest, latest) for side in (-1, 1))
    rise = np.interp(after, time, values) - np.interp(before, time, values)
    return np.asarray(rise / np.maximum(after - before, 1e-9))


def acceleration(table: Table, rows: slice) -> Array:
    """The table's acceleration, derived from the speed where it is missing."""
    time = table.numbers["time"][rows]
    derived = rate(time, table.numbers["speed"][rows])
    if "accel" not in table.numbers:
        return derived
    given = bridged(time, table.numbers["accel"][rows])
    return np.where(np.isfinite(given), given, derived)


def body(name: str, pose: Sequence[float], speed: float, size: Sequence[float]) -> Body:
    (x, y, heading), (length, width) = pose, size
    vx, vy = speed * cos(heading), speed * sin(heading)
    return Body(
        name, ObjectClass.CAR, x, y, heading, vx, vy, length, width, nan, 0.3 * length, width
    )


def frame(time: float, ego: Body, others: tuple[Body, ...], accel: float, mode: float) -> Frame:
    return Frame(time, ego, others, accel, nan, _MODES[mode], _NO_MESSAGES)
