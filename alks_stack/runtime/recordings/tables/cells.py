"""The cells of a table as numbers and times, however the spreadsheet's locale wrote them.

A file does not name its locale, which Babel's and pandas' number parsers must be told. Date
parsers read a logger's 12:30.5 as hours and minutes, and choose a month for 3/4/2024.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import lru_cache
from math import inf, isfinite, nan

_MISSING = frozenset(("", "-", "nan", "na", "n/a", "#n/a", "#nv", "null", "none", "inf", "-inf"))
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 may be a thousand times as much
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(_\d{3})+(\.\d*)?")
# Whether 3/4/2024 is in March or April cannot be told, and the time of day does as well without.
_OTHER_DATE = r"\d{1,4}[./ -](?:\d\d?|[a-z]{3})[./ -]\d{2,4},? "
_CLOCK = re.compile(
    rf"(?:(\d{{4}}-\d\d-\d\d)[t ]|{_OTHER_DATE})?(?:(\d+):)?(\d\d?):(\d\d(?:[.,]\d+)?)"
    r" ?([ap]m)? ?(z|[+-]\d\d:\d\d)?"
)


def tidy(cell: str) -> str:
    """Strips what spreadsheets put around a number to keep it as text."""
    return cell.strip().lstrip("'=").strip('"').strip().replace("−", "-").lower()


def decimal_marks(cells: Iterable[str]) -> dict[str, str]:
    """Each mark that some cell plainly uses before its decimals, with the first such cell."""
    marks: dict[str, str] = {}
    for cell in cells:
        mark = max(".,", key=cell.rfind)
        plain = cell.count(mark) == 1 and ":" not in cell
        if plain and mark not in marks and not _EITHER_WAY.fullmatch(cell):
            marks[mark] = cell
    return marks


def plain_numbers(cells: Sequence[str], mark: str) -> list[float] | None:
    """Parses cells as `number` does, but ten times as fast.

    Returns None unless every cell is plain or empty.
    """
    joined = "|".join(cells)
    if "|" in "".join(cells) or not re.fullmatch(f"[0-9eE+|{mark}-]*", joined):
        return None
    try:
        values = [float(cell) if cell else nan for cell in joined.replace(",", ".").split("|")]
    except ValueError:
        return None
    return None if inf in values or -inf in values else values


def number(cell: str, mark: str) -> float:
    """Parses a cell as a number, with NaN for an empty one.

    `mark` is the decimal mark, or empty if unknown. Raises ValueError with a reason.
    """
    if mark == "." and _PLAIN.fullmatch(cell) and isfinite(value := float(cell)):
        return value
    if cell in _MISSING:
        return nan
    if not mark and _EITHER_WAY.fullmatch(cell):
        raise ValueError(
            "could have a decimal or a thousands separator; save it with more decimals"
        )
    text = re.sub(rf"[\s'’{'.' if mark == ',' else ','}]", "_", cell).replace(",", ".")
    if (_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text)) and isfinite(value := float(text)):
        return value
    raise ValueError("is not a number")


def clock_time(cell: str) -> float:
    """Parses mm:ss, hh:mm:ss or a date and time to seconds. Raises ValueError with a reason."""
    match = _CLOCK.fullmatch(cell)
    if match is None:
        raise ValueError("is not a time; write seconds, hh:mm:ss.sss or an ISO date and time")
    date, hours, minutes, seconds, half, zone = match.groups()
    hour = int(hours or 0) % 12 + 12 * (half == "pm") if half else int(hours or 0)
    start = _midnight(date, zone)
    return start + 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", "."))


@lru_cache(maxsize=16)
def _midnight(date: str | None, zone: str | None) -> float:
    text = f"{date or '1970-01-01'}T00:00{zone if zone and zone != 'z' else '+00:00'}"
    try:
        return datetime.fromisoformat(text).timestamp()
    except ValueError:
        raise ValueError("is not a date") from None
