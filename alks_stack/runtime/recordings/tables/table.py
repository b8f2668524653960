"""Reads a CSV table of a drive, as loggers and spreadsheets save them."""

from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from alks_stack.core.errors import InputError, suggestion
from alks_stack.runtime.recordings.tables.cells import (
    clock_time,
    decimal_marks,
    number,
    plain_numbers,
    tidy,
)
from alks_stack.runtime.recordings.tables.columns import (
    PER_ENTITY,
    QUANTITIES,
    REQUIRED,
    plain,
    split_unit,
)
from alks_stack.runtime.recordings.tables.table_text import Row, TableText

# These bound the memory. Only rows without their own time or their separators reach the first two.
_MAX_ROWS = 32_000_000
_MAX_NUMBERS = 100_000_000
_MAX_NAMES = 1_000_000

_MAX_TITLE_ROWS = 100
_DELIMITERS = ",;\t| "
_BLOCK = 20_000  # rows


class CategoricalColumn(NamedTuple):
    """A column of text, as each row's index into its different words."""

    codes: NDArray[np.int32]
    words: list[str]


@dataclass
class Table:
    """The columns that have a meaning, by quantity. Numbers are in SI units, and NaN if missing."""

    path: Path
    lines: NDArray[np.int32]  # of each row, for messages
    numbers: dict[str, NDArray[np.float64]]
    texts: dict[str, CategoricalColumn] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)  # each with the unit it was read in
    clock: bool = False  # the time was written with colons

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.lines[row]}"

    def keep(self, rows: NDArray[Any] | slice) -> None:
        """Keeps only these rows, a column at a time, so that there is never a second table."""
        self.lines = self.lines[rows]
        for quantity in self.numbers:
            self.numbers[quantity] = self.numbers[quantity][rows]
        for quantity, (codes, words) in self.texts.items():
            self.texts[quantity] = CategoricalColumn(codes[rows], words)


class _Header(NamedTuple):
    line: int
    cells: list[str]
    delimiter: str


class _Block(NamedTuple):
    lines: list[int]
    cells: dict[str, Sequence[str]]


def read_table(path: Path, mapping: Mapping[str, str], *, option: str = "--column") -> Table:
    """Reads the columns of a CSV file that have a meaning.

    `mapping` gives headings, perhaps with a unit in brackets. Raises InputError.

    `option` is the one with which the user maps a column.
    """
    text = TableText(path)
    line, header, delimiter = _find_header(text, mapping)
    place = f"{path}, line {line}"
    columns = _columns(header, mapping, place, option)
    headings = {quantity: header[index].strip() for quantity, index in columns.items()}

    def rows(after: int) -> Iterator[Row]:
        return ((at, cells) for at, cells in text.rows(delimiter) if at > after and cells != header)

    first_line, first = next(rows(line), (line, []))
    unit_row = _unit_row(first, columns)
    line = first_line if unit_row else line
    units = {
        q: _unit(q, (mapping.get(q, ""), headings[q], unit_row.get(q, "")), place)
        for q in columns
        if QUANTITIES[q].units
    }
    numeric = _blocks(path, rows(line), {quantity: columns[quantity] for quantity in units}, header)
    mark = _DecimalMark(path, delimiter, numeric if text.may_have_decimals(delimiter) else ())
    table = _build_table(path, _blocks(path, rows(line), columns, header), headings, mark)
    if not len(table.lines):
        raise InputError(f"{place}: no rows follow the headings.")
    for quantity, unit in units.items():
        table.numbers[quantity] *= QUANTITIES[quantity].units[unit]
        table.headings[quantity] += f", in {unit}"
    return table


def _blocks(
    path: Path, rows: Iterator[Row], columns: Mapping[str, int], header: list[str]
) -> Iterator[_Block]:
    width, needed = len(header), max(columns.values()) + 1
    wanted = itemgetter(*columns.values())
    while True:
        lines, picked = [], []
        for line, row in islice(rows, _BLOCK):
            if len(row) > width and "".join(row[width:]).strip():
                raise InputError(
                    f"{path}, line {line}: has {len(row)} cells under {width} headings;"
                    " with decimal commas, separate the cells by semicolons."
                )
            lines.append(line)
            picked.append(wanted(row if len(row) >= needed else row + [""] * needed))
        if not lines:
            return
        yield _Block(lines, dict(zip(columns, zip(*picked, strict=True), strict=True)))


def _build_table(
    path: Path, blocks: Iterable[_Block], headings: dict[str, str], mark: "_DecimalMark"
) -> Table:
    """Collects blocks of rows into a table.

    An `array` grows in place, whereas joining blocks would take twice the memory.
    """
    lines, clock = array("i"), False
    numbers = {q: array("d") for q in headings if QUANTITIES[q].units}
    texts = {q: (array("i"), dict[str, int]()) for q in headings if q not in numbers}
    max_rows = min(_MAX_ROWS, _MAX_NUMBERS // len(numbers))
    for block in blocks:
        lines.extend(block.lines)
        if len(lines) > max_rows:
            raise InputError(f"{path}: has more than the limit of {max_rows:,} rows.")
        clock = clock or ":" in "".join(block.cells["time"])
        for quantity, values in numbers.items():
            values.extend(_numbers(path, block, quantity, headings[quantity], mark))
        for quantity, (codes, known) in texts.items():
            codes.extend([known.setdefault(c.strip(), len(known)) for c in block.cells[quantity]])
            if len(known) > _MAX_NAMES:
                limit = f"the limit of {_MAX_NAMES:,} different names"
                raise InputError(f"{path}: column '{headings[quantity]}' has more than {limit}.")
    return Table(
        path,
        np.asarray(lines),
        {quantity: np.asarray(values) for quantity, values in numbers.items()},
        {
            q: CategoricalColumn(np.asarray(codes), list(known))
            for q, (codes, known) in texts.items()
        },
        headings,
        clock,
    )


def _matches(header: list[str], quantity: str, mapping: Mapping[str, str]) -> list[int]:
    if quantity in mapping:
        exact = [
            i for i, heading in enumerate(header) if plain(heading) == plain(mapping[quantity])
        ]
        if exact:
            return exact
    names = (
        (split_unit(mapping[quantity], quantity)[0],)
        if quantity in mapping
        else QUANTITIES[quantity].names
    )
    return [i for i, heading in enumerate(header) if split_unit(heading, quantity)[0] in names]


def _find_header(text: TableText, mapping: Mapping[str, str]) -> _Header:
    """The row near the top, and the delimiter, with which the most needed columns are found.

    A CSV sniffer does not know the columns. It takes a title for the table, and the space in a
    date or a decimal comma for the delimiter.
    """
    candidates = [
        _Header(line, cells, delimiter)
        for delimiter in _DELIMITERS
        for line, cells in text.top(delimiter, _MAX_TITLE_ROWS)
    ]
    if not candidates:
        raise InputError(f"{text.path}: is empty.")

    def score(row: _Header) -> tuple[int, bool, int, int]:
        found = sum(bool(_matches(row.cells, name, mapping)) for name in {*REQUIRED, *mapping})
        words = sum(cell.strip()[:1].isalpha() for cell in row.cells)
        return found, row.delimiter != " " and len(row.cells) > 1, words, -row.line

    return max(candidates, key=score)


def _columns(
    header: list[str], mapping: Mapping[str, str], place: str, option: str
) -> dict[str, int]:
    columns = {}
    for quantity in QUANTITIES:
        if quantity in PER_ENTITY and quantity not in mapping and "entity" not in columns:
            continue
        found = _matches(header, quantity, mapping)
        if len(found) > 1:
            candidates = " and ".join(f"'{header[index].strip()}'" for index in found[:2])
            raise InputError(
                f"{place}: {candidates} could each be the {quantity}; map or rename one."
            )
        if found:
            columns[quantity] = found[0]
        elif quantity in mapping:
            hint = suggestion(mapping[quantity], map(str.strip, header))
            raise InputError(f"{place}: no column is headed '{mapping[quantity]}'{hint}")
        elif quantity in REQUIRED:
            hint = suggestion(quantity, map(str.strip, header))
            advice = f"name its column with {option} {quantity}=HEADING"
            raise InputError(f"{place}: the {quantity} is needed, so {advice}{hint}")
    return columns


def _unit_row(row: list[str], columns: Mapping[str, int]) -> dict[str, str]:
    """The units by quantity, if this is a row of units as loggers often write one."""
    cells = {
        q: row[index].strip().strip("[]()") for q, index in columns.items() if index < len(row)
    }
    is_units = any(plain(unit) in QUANTITIES[quantity].units for quantity, unit in cells.items())
    return {quantity: f"({unit})" for quantity, unit in cells.items()} if is_units else {}


def _unit(quantity: str, stated: tuple[str, str, str], place: str) -> str:
    """A quantity's unit, from the mapping, the heading or the row of units; else SI."""
    known = QUANTITIES[quantity].units
    units = [unit for text in stated if (unit := split_unit(text, quantity)[1])]
    if units and units[0] not in known:
        advice = f"map it as '{quantity}=HEADING [UNIT]' with one of {', '.join(known)}"
        raise InputError(f"{place}: '{units[0]}' is not a unit of {quantity}; {advice}.")
    if other := next((u for u in units if u in known and known[u] != known[units[0]]), None):
        raise InputError(f"{place}: the {quantity} is said to be in both {units[0]} and {other}.")
    return units[0] if units else next(iter(known))


class _DecimalMark:
    """The table's decimal mark, by the first cell that shows it; empty if there is no telling."""

    def __init__(self, path: Path, delimiter: str, blocks: Iterable[_Block]) -> None:
        self._path = path
        self._examples: dict[str, str] = {}
        has_commas = False
        for block in blocks:
            cells = list(chain(*block.cells.values()))
            joined = "".join(cells)
            has_commas = has_commas or "," in joined
            marked = iter(cells if "," in joined or "." in joined else ())
            while not self._examples and (batch := list(islice(marked, 100))):
                self.check(batch)
            if self._examples:
                break
        self.sign = next(iter(self._examples), "" if delimiter == ";" or has_commas else ".")

    def check(self, cells: Iterable[str]) -> None:
        tidied = (cell for cell in map(tidy, cells) if cell[-1:].isdigit())
        found = self._examples = decimal_marks(tidied) | self._examples
        if len(found) > 1:
            examples = f"'{found['.']}' and '{found[',']}'"
            raise InputError(f"{self._path}: mixes decimal marks, as in {examples}.")


def _numbers(
    path: Path, block: _Block, quantity: str, heading: str, mark: _DecimalMark
) -> list[float]:
    cells = block.cells[quantity]
    if (fast_values := plain_numbers(cells, mark.sign)) is not None:
        return fast_values
    values = dict.fromkeys(cells, 0.0)
    mark.check(cell for cell in values if ":" not in cell)
    for raw in values:
        cell = tidy(raw)
        try:
            is_clock = quantity == "time" and ":" in cell
            values[raw] = clock_time(cell) if is_clock else number(cell, mark.sign)
        except ValueError as error:
            place = f"{path}, line {block.lines[cells.index(raw)]}, column '{heading}'"
            raise InputError(f"{place}: '{cell[:40]}' {error}.") from None
    return [values[cell] for cell in cells]
