"""Entries for people and for other programs. A tampered entry may hold anything at all."""

import csv
import json
from collections.abc import Iterable
from typing import TextIO

from alks_stack.driving.dssad.records import VEHICLE, Entry

_CSV_COLUMNS = ("sequence", "event", "reason", "date", "time", "software", "origin", "message_time")
_ROW = "{:>7}  {:<10}  {:<16}  {:<22}  {}"


def write_table(entries: Iterable[Entry], out: TextIO) -> None:
    """Writes entries as a text table, under headings that give their software and origin."""
    out.write(_ROW.format("entry", "date", "time", "event", "reason") + "\n")
    heading = None
    for entry in entries:
        if heading != (heading := _marked_software(entry)):
            out.write(f"-- {_printable(heading)}\n")
        cells = (entry.sequence, *_date_and_time(entry), entry.event, entry.reason)
        out.write(_ROW.format(*map(_printable, cells)).rstrip() + "\n")


def write_json(entries: Iterable[Entry], out: TextIO) -> None:
    """Writes entries as a JSON list, which is closed even if reading fails midway."""
    separator = "\n"
    out.write("[")
    try:
        for entry in entries:
            record = {
                "sequence": entry.sequence,
                "event": str(entry.event),
                "reason": str(entry.reason),
                "time": str(entry.time),
                "software": _marked_software(entry),
            }
            out.write(f"{separator}  {json.dumps(record, default=repr)}")
            separator = ",\n"
    finally:
        out.write("\n]\n")


def write_csv(entries: Iterable[Entry], out: TextIO) -> None:
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(_CSV_COLUMNS)
    for entry in entries:
        stamp = entry.message_time_us
        cells = (
            entry.sequence,
            entry.event,
            entry.reason,
            *_date_and_time(entry),
            entry.software,
            entry.origin,
            stamp / 1e6 if type(stamp) is int else stamp,
        )
        writer.writerow(map(_escape_formula, cells))


def _marked_software(entry: Entry) -> str:
    return str(entry.software) if entry.origin == VEHICLE else f"{entry.software} ({entry.origin})"


def _date_and_time(entry: Entry) -> tuple[str, str]:
    """The entry's date and time, in the forms of R157 8.3.1."""
    date, _, time = str(entry.time).partition("T")
    return date.replace("-", "/"), time.replace("+00:00", " UTC")


def _printable(value: object) -> str:
    """Escapes the control characters that would let an entry redraw a terminal."""
    text = str(value)
    return text if text.isascii() and text.isprintable() else ascii(text)[1:-1]


def _escape_formula(value: object) -> object:
    """Puts an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, int | float):
        return value
    text = _printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
