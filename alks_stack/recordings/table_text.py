"""The rows of a CSV file, one at a time, whatever packed or encoded it."""

import codecs
import csv
import gzip
import zlib
from collections.abc import Iterable, Iterator
from io import BytesIO, StringIO, TextIOWrapper
from pathlib import Path

from alks_stack.core.errors import InputError
from alks_stack.core.files import encoding_of, read_bytes

MAX_BYTES = 2**28

Row = tuple[int, list[str]]  # its line, and its cells

_BLOCK = 2**20  # bytes; also the longest line that is sure to be read
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class TableText:
    """Keeps the bytes only: as text they may take four times as much, and as cells fifty."""

    def __init__(self, path: Path) -> None:
        """Raises InputError."""
        self.path = path
        self._data = _unpacked(path)
        if self._data.startswith(_WORKBOOKS):
            raise InputError(f"{path}: a workbook or an archive; save the sheet as CSV.")
        self._encoding = encoding_of(self._data) or "utf-8"
        try:
            self._check()
        except UnicodeError:
            if encoding_of(self._data):
                raise InputError(f"{path}: not {self._encoding} text; save it as UTF-8.") from None
            # Numbers are the same in every code page, and a heading that is not will not be found.
            self._encoding = "latin-1"
            self._check()

    def rows(self, delimiter: str) -> Iterator[Row]:
        """Those that are not blank."""
        return self._parsed((line for piece in self._pieces() for line in piece), delimiter)

    def top(self, delimiter: str, lines: int) -> Iterator[Row]:
        """The rows in that many lines."""
        return self._parsed(next(self._pieces(), StringIO()).readlines()[:lines], delimiter)

    def may_have_decimals(self, delimiter: str) -> bool:
        """A comma that separates cells can be a decimal mark only within quotes."""
        return b"." in self._data or (b'"' if delimiter == "," else b",") in self._data

    def _pieces(self) -> Iterator[StringIO]:
        """Each ends with a line, and has none of the padding that a logger's crash leaves."""
        text = TextIOWrapper(BytesIO(self._data), self._encoding)
        while piece := text.read(_BLOCK) + text.readline():
            yield StringIO(piece.lstrip("\ufeff").rstrip("\0\x1a"))

    def _parsed(self, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                if "".join(row).strip():
                    yield reader.line_num, row
        except csv.Error as error:
            raise InputError(f"{self.path}, line {reader.line_num}: not CSV ({error}).") from None

    def _check(self) -> None:
        blocks = (self._data[at : at + _BLOCK] for at in range(0, len(self._data), _BLOCK))
        padded, unbroken = False, 0
        for text in codecs.iterdecode(blocks, self._encoding):
            content = text.rstrip("\0")
            if "\0" in content or (padded and content):
                raise InputError(f"{self.path}: neither a bag nor a table of text.")
            padded = content != text
            unbroken = 0 if padded or "\n" in text or "\r" in text else unbroken + 1
            if unbroken > 1:
                raise InputError(
                    f"{self.path}: has a line of over {_BLOCK >> 20} MiB; no table has."
                )


def _unpacked(path: Path) -> bytes:
    data = read_bytes(path, max_bytes=MAX_BYTES)
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=BytesIO(data)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: a gzip file that is cut off or damaged.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_BYTES >> 20} MiB.")
    return data
