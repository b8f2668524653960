"""Reads a CSV table of a drive, as loggers and spreadsheets save them."""

import csv
import gzip
import zlib
from collections.abc import Iterator, Mapping
from io import BytesIO, StringIO
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alks_stack.core.errors import InputError, suggestion
from alks_stack.core.files import decode, read_bytes
from alks_stack.recordings.cells import clock_time, decimal_marks, number, tidy
from alks_stack.recordings.columns import PER_ENTITY, QUANTITIES, REQUIRED, plain, split_unit

MAX_BYTES = 2**28
_MOST_TITLE_ROWS = 100
_DELIMITERS = ",;\t| "
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

Row = tuple[int, list[str]]  # its line, and its cells


class Table(NamedTuple):
    """The columns that have a meaning, by quantity. Numbers are in SI units, and NaN if missing."""

    path: Path
    lines: list[int]  # of each row, for messages
    numbers: dict[str, NDArray[np.float64]]
    texts: dict[str, list[str]]
    headings: dict[str, str]  # each with the unit in which it was read


def read_table(path: Path, mapping: Mapping[str, str], *, option: str = "--column") -> Table:
    """`mapping` gives headings, perhaps with a unit in brackets. Raises InputError.

    `option` is the one with which the user maps a column.
    """
    text = _text(path)
    delimiter, (line, header) = _find_header(path, text, mapping)
    columns = _columns(header, mapping, f"{path}, line {line}", option)
    rows = (row for row in _rows(path, text, delimiter) if row[0] > line and row[1] != header)
    first = list(islice(rows, 1))
    units = _unit_row(first[0][1], columns) if first else {}
    lines, cells = [], {quantity: list[str]() for quantity in columns}
    for row_line, row in rows if units else chain(first, rows):
        if any(cell.strip() for cell in row[len(header) :]):
            raise InputError(
                f"{path}, line {row_line}: has {len(row)} cells under {len(header)} headings;"
                " with decimal commas, separate the cells by semicolons."
            )
        lines.append(row_line)
        for quantity, index in columns.items():
            cells[quantity].append(row[index] if index < len(row) else "")
    if not lines:
        raise InputError(f"{path}, line {line}: no rows follow the headings.")

    table = Table(path, lines, {}, {}, {q: header[i].strip() for q, i in columns.items()})
    numeric = {q: list(map(tidy, cells[q])) for q in columns if QUANTITIES[q].units}
    table.texts.update({q: [c.strip() for c in cells[q]] for q in columns if q not in numeric})
    mark = _decimal_mark(path, numeric, delimiter)
    for quantity, column in numeric.items():
        stated = (mapping.get(quantity, ""), table.headings[quantity], units.get(quantity, ""))
        unit = _unit(quantity, stated, f"{path}, line {line}")
        values = np.fromiter(_numbers(table, quantity, column, mark), np.float64)
        table.numbers[quantity] = values * QUANTITIES[quantity].units[unit]
        table.headings[quantity] += f", in {unit}"
    return table


def _text(path: Path) -> str:
    data = read_bytes(path, max_bytes=MAX_BYTES)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{path}: a gzip file that is cut off or damaged.") from None
        if len(data) > MAX_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_BYTES >> 20} MiB.")
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{path}: a workbook or an archive; save the sheet as CSV.")
    try:
        text = decode(data, str(path))
    except InputError:
        # Numbers are the same in every code page, and a heading that is not will not be found.
        text = decode(data, str(path), unmarked="latin-1")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path}: neither a bag nor a table of text.")
    return text.rstrip("\0\x1a")


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from ((reader.line_num, row) for row in reader if any(map(str.strip, row)))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not CSV ({error}).") from None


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


def _find_header(path: Path, text: str, mapping: Mapping[str, str]) -> tuple[str, Row]:
    """The row near the top, and the delimiter, with which the most columns are found."""
    top = "\n".join(text.split("\n", _MOST_TITLE_ROWS)[:_MOST_TITLE_ROWS])
    candidates = [(each, row) for each in _DELIMITERS for row in _rows(path, top, each)]
    if not candidates:
        raise InputError(f"{path}: is empty.")

    def merit(candidate: tuple[str, Row]) -> tuple[int, bool, int, int]:
        delimiter, (line, cells) = candidate
        found = sum(bool(_matches(cells, quantity, mapping)) for quantity in {*REQUIRED, *mapping})
        words = sum(cell.strip()[:1].isalpha() for cell in cells)
        return found, delimiter != " " and len(cells) > 1, words, -line

    return max(candidates, key=merit)


def _columns(
    header: list[str], mapping: Mapping[str, str], place: str, option: str
) -> dict[str, int]:
    columns = {}
    for quantity in QUANTITIES:
        if quantity in PER_ENTITY and quantity not in mapping and "entity" not in columns:
            continue
        found = _matches(header, quantity, mapping)
        if len(found) > 1:
            rivals = " and ".join(f"'{header[index].strip()}'" for index in found[:2])
            raise InputError(f"{place}: {rivals} could each be the {quantity}; map or rename one.")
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
    """Loggers often put the units in a row of their own."""
    cells = {
        q: row[index].strip().strip("[]()") for q, index in columns.items() if index < len(row)
    }
    is_units = plain(cells.get("time", "")) in QUANTITIES["time"].units
    return {quantity: f"({unit})" for quantity, unit in cells.items()} if is_units else {}


def _unit(quantity: str, stated: tuple[str, str, str], place: str) -> str:
    """From the mapping, the heading or the row of units; SI if none of them says."""
    known = QUANTITIES[quantity].units
    units = [unit for text in stated if (unit := split_unit(text, quantity)[1])]
    if units and units[0] not in known:
        advice = f"map it as '{quantity}=HEADING [UNIT]' with one of {', '.join(known)}"
        raise InputError(f"{place}: '{units[0]}' is not a unit of {quantity}; {advice}.")
    if other := next((u for u in units if u in known and known[u] != known[units[0]]), None):
        raise InputError(f"{place}: the {quantity} is said to be in both {units[0]} and {other}.")
    return units[0] if units else next(iter(known))


def _decimal_mark(path: Path, numeric: Mapping[str, list[str]], delimiter: str) -> str:
    marks = decimal_marks(c for column in numeric.values() for c in column if c[-1:].isdigit())
    if len(marks) > 1:
        raise InputError(f"{path}: mixes decimal marks, as in '{marks['.']}' and '{marks[',']}'.")
    has_commas = any("," in cell for column in numeric.values() for cell in column)
    return next(iter(marks), "" if delimiter == ";" or has_commas else ".")


def _numbers(table: Table, quantity: str, cells: list[str], mark: str) -> Iterator[float]:
    for line, cell in zip(table.lines, cells, strict=True):
        try:
            yield clock_time(cell) if quantity == "time" and ":" in cell else number(cell, mark)
        except ValueError as error:  # noqa: PERF203
            column = f"column '{table.headings[quantity]}'"
            raise InputError(
                f"{table.path}, line {line}, {column}: '{cell[:40]}' {error}."
            ) from None
