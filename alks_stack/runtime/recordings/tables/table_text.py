"""The rows of a CSV file, one at a time, whatever packed or encoded it."""

import csv
import gzip
import zlib
from collections.abc import Iterable, Iterator
from io import BytesIO, TextIOWrapper
from pathlib import Path
from typing import TextIO

from alks_stack.core.errors import InputError
from alks_stack.core.parsing.files import read_bytes, to_utf8

MAX_BYTES = 2**28

Row = tuple[int, list[str]]  # its line and its cells; a named tuple would slow the reading

_LONGEST_LINE = 2**20  # bytes
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class TableText:
    """Keeps UTF-8 bytes only: as text they may take four times as much, and as cells fifty."""

    def __init__(self, path: Path) -> None:
        """Raises InputError."""
        self.path = path
        # A logger's crash leaves padding at the end, and DOS its end-of-file mark.
        self._data = data = to_utf8(_unpacked(path)).rstrip(b"\0\x1a")
        if b"\0" in data:
            raise InputError(f"{path}: damaged, or neither a bag nor a table of text.")
        for end in range(_LONGEST_LINE, len(data), _LONGEST_LINE):
            if all(data.find(mark, end - _LONGEST_LINE, end) < 0 for mark in b"\n\r"):
                limit = f"{_LONGEST_LINE >> 20} MiB"
                raise InputError(f"{path}: has a line of over {limit}; no table has.")

    def rows(self, delimiter: str) -> Iterator[Row]:
        """Those that are not blank."""
        return self._parsed(self._lines(), delimiter)

    def top(self, delimiter: str, lines: int) -> Iterator[Row]:
        """The rows in that many lines."""
        return self._parsed(self._lines().readlines(_LONGEST_LINE)[:lines], delimiter)

    def may_have_decimals(self, delimiter: str) -> bool:
        """A comma that separates cells can be a decimal mark only within quotes."""
        return b"." in self._data or (b'"' if delimiter == "," else b",") in self._data

    def _lines(self) -> TextIO:
        return TextIOWrapper(BytesIO(self._data), "utf-8-sig")

    def _parsed(self, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if "".join(cells).strip():
                    yield reader.line_num, cells
        except csv.Error as error:
            raise InputError(f"{self.path}, line {reader.line_num}: not CSV ({error}).") from None


def _unpacked(path: Path) -> bytes:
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
    return data
