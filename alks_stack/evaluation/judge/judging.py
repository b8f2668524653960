"""Runs every check on a drive."""

from alks_stack.evaluation.judge.discovery import check_modules
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.validity import unmet_conditions
from alks_stack.evaluation.judge.verdict import Check


def judge(drive: Drive) -> tuple[Check, ...]:
    """Every check that the drive gives rise to, in the order of the regulations' clauses."""
    found = [check for module in check_modules() for check in module.check(drive)]
    return tuple(sorted((*found, *unmet_conditions(drive, found)), key=clause_order))


def clause_order(check: Check) -> tuple[bool, str, list[str]]:
    """A sort key: R157 first, then by regulation and clause number."""
    numbers = [part.zfill(3) for part in check.clause.split(".")]
    return check.regulation != "R157", check.regulation, numbers
