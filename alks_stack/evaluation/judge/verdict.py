"""Clauses, and the checks that compare them with measurements."""

from math import isfinite
from typing import Literal, NamedTuple

Verdict = Literal["pass", "fail", "not assessable", "invalid"]


class Check(NamedTuple):
    """One requirement, measured on one drive. A clause that never came up gives no check."""

    regulation: str  # R157, R152, R79 or R151
    clause: str
    subject: str  # what was measured, in a few words
    verdict: Verdict
    measured: float | None = None
    limit: float | None = None
    unit: str = ""
    margin: float | None = None  # how far inside the limit; negative outside it
    time: float | None = None  # s, when the measured value occurred
    note: str = ""


class Clause(NamedTuple):
    """A requirement, ready to be compared with a measurement."""

    regulation: str
    clause: str
    subject: str
    unit: str = ""

    def at_most(
        self, measured: float, limit: float, time: float | None = None, note: str = ""
    ) -> Check:
        return self._compared(measured, limit, limit - measured, time, note)

    def at_least(
        self, measured: float, limit: float, time: float | None = None, note: str = ""
    ) -> Check:
        return self._compared(measured, limit, measured - limit, time, note)

    def holds(self, condition: bool, time: float | None = None, note: str = "") -> Check:
        """The check of a yes-or-no requirement: measured is 1 or 0, and the limit 1."""
        return self.at_least(float(condition), 1.0, time, note)._replace(margin=None)

    def not_assessable(self, why: str) -> Check:
        return Check(*subject_key(self), "not assessable", unit=self.unit, note=why)

    def invalid(self, why: str) -> Check:
        """The check that says that the test's own conditions were not met."""
        return Check(*subject_key(self), "invalid", unit=self.unit, note=why)

    def _compared(
        self, measured: float, limit: float, margin: float, time: float | None, note: str
    ) -> Check:
        verdict: Verdict = "pass" if margin >= -1e-9 else "fail"  # NaN fails
        value, bound, spare = [
            round(each, 4) if isfinite(each) else None for each in (measured, limit, margin)
        ]
        return Check(*subject_key(self), verdict, value, bound, self.unit, spare, time, note)


def clause_key(item: Check | Clause) -> tuple[str, str]:
    """A key that is equal for all checks of one clause."""
    return item.regulation, item.clause


def subject_key(item: Check | Clause) -> tuple[str, str, str]:
    """A key that is equal for all checks of one requirement."""
    return item.regulation, item.clause, item.subject
