"""Verdicts by clause, from ground truth and the stack's outputs alone."""

from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from pkgutil import walk_packages

from alks_stack.evaluation.judge import checks
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.validity import unmet
from alks_stack.evaluation.judge.verdict import Check

__all__ = ["Check", "Drive", "judge"]


def judge(drive: Drive) -> tuple[Check, ...]:
    """Every check that the drive gives rise to, in the order of the regulations' clauses."""
    found = [each for check in _checks() for each in check(drive)]
    return tuple(sorted((*found, *unmet(drive, found)), key=_order))


@cache
def _checks() -> list[Callable[[Drive], Iterable[Check]]]:
    modules = walk_packages(checks.__path__, f"{checks.__name__}.")
    return [import_module(name).check for name in sorted(m.name for m in modules if not m.ispkg)]


def _order(check: Check) -> tuple[bool, str, list[str]]:
    numbers = [part.zfill(3) for part in check.clause.split(".")]
    return check.regulation != "R157", check.regulation, numbers
