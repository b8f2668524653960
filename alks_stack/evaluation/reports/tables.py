"""trace.csv and ego.csv, written a frame at a time."""

import csv
from contextlib import ExitStack
from functools import lru_cache
from math import isfinite
from pathlib import Path
from typing import cast

from alks_stack.core.types.truth import Body
from alks_stack.evaluation.judge.drive import Frame
from alks_stack.evaluation.reports.folder import open_text
from alks_stack.evaluation.reports.signals import Signals
from alks_stack.simulation.scenario import EGO

_TRACE = ("t", "entity", "x", "y", "heading", "speed", "length", "width", "kind")
_FORMULA_STARTS = ("=", "+", "-", "@")


def text_cell(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would run as a formula."""
    text = text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


@lru_cache(maxsize=4096, typed=True)  # Most cells repeat, and a long audit writes millions.
def cell(value: float | str) -> str:
    """Formats one cell of a table.

    Text stays text, flags are 0 or 1, and a number that is not known leaves the cell empty.
    """
    if isinstance(value, str):
        return text_cell(value)
    if isinstance(value, int):
        return str(int(value))
    return repr(round(float(value), 4) + 0.0) if isfinite(value) else ""


class FrameTables:
    """Both tables of one output folder."""

    def __init__(self, folder: Path) -> None:
        with ExitStack() as files:
            self._trace, self._ego = (
                csv.writer(files.enter_context(open_text(folder / name)), lineterminator="\n")
                for name in ("trace.csv", "ego.csv")
            )
            self._trace.writerow(_TRACE)
            self._ego.writerow(("t", *Signals._fields))
            self._files = files.pop_all()

    def add(self, frame: Frame, signals: Signals) -> None:
        t = cell(frame.t)
        self._trace.writerow(_row(t, EGO, frame.ego))
        self._trace.writerows(_row(t, body.name, body) for body in frame.others)
        self._ego.writerow(
            (t, *(cell(value) for value in cast("tuple[float | str, ...]", signals)))
        )

    def close(self) -> None:
        self._files.close()


def _row(t: str, name: str, body: Body) -> tuple[str, ...]:
    numbers = body.x, body.y, body.heading, body.speed, body.length, body.width
    return (t, cell(name), *map(cell, numbers), body.kind.name.lower())
