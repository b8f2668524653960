"""The regulations' clauses and tests, as clauses.yaml lists them."""

from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml


class Requirement(NamedTuple):
    """One row of the matrix. The head of clauses.yaml explains the fields."""

    regulation: str
    clause: str
    says: str
    code: tuple[str, ...] = ()
    cases: tuple[str, ...] = ()
    unit: tuple[str, ...] = ()
    checks: tuple[str, ...] = ()
    borrows: tuple[str, ...] = ()
    secondary: str = ""
    outside: str = ""
    note: str = ""

    def is_tested_by(self, case: str) -> bool:
        return any(fnmatchcase(case, pattern) for pattern in self.cases)


@cache
def requirements() -> tuple[Requirement, ...]:
    return tuple(
        _requirement(regulation, clause, fields)
        for regulation, parts in _table().items()
        for clause, fields in parts["clauses"].items()
    )


def prescribed_tests(regulation: str) -> dict[str, str]:
    """The title of each, by its number."""
    return dict(_table()[regulation]["tests"])


@cache
def requirement_for(regulation: str, clause: str) -> Requirement:
    """The nearest row at or above a clause. One that is not listed gets a row of its own."""
    rows = {
        number: row
        for row in requirements()
        if row.regulation == regulation and not row.outside
        for number in (row.clause, *row.checks)
    }
    number = clause
    while number and number not in rows:
        number = number.rpartition(".")[0]
    return rows.get(number) or Requirement(regulation, clause, "", cases=("*",))


@cache
def _table() -> dict[str, Any]:
    table: dict[str, Any] = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_bytes())
    return table


def _requirement(regulation: str, clause: str, fields: dict[str, Any]) -> Requirement:
    lists = {name: tuple(fields.get(name, "").split()) for name in ("code", "cases", "unit")}
    lists |= {name: tuple(map(str, fields.get(name, ()))) for name in ("checks", "borrows")}
    return Requirement(regulation, clause, **{**fields, **lists})
