"""Which verdicts a recording can support."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pkgutil import iter_modules

from alks_stack.assess.judge import Check, Drive, checks, judge
from alks_stack.assess.judge.checks import (
    r157_collision,
    r157_distance,
    r157_lane,
    r157_needless,
    r157_obstacles,
    r157_speed,
)
from alks_stack.assess.judge.verdict import Clause

# These need only the motion of the ego and of others. The rest need the stack's own signals.
_FROM_MOTION = (r157_collision, r157_distance, r157_lane, r157_needless, r157_obstacles, r157_speed)
_ABOUT_OTHERS = (r157_collision, r157_distance, r157_needless, r157_obstacles)

ASSUMED_ENGAGED = "The recording does not say who drove, so all of it is judged as automated."


@dataclass(frozen=True)
class Evidence:
    """A drive, and how much of the world its recording shows."""

    drive: Drive
    own_signals: bool = False  # it holds this stack's messages, so every check can be made
    shows_others: bool = True
    blind_spots: Mapping[Clause, str] = field(default_factory=dict)  # why a pass would mean nothing
    notes: tuple[str, ...] = ()
    inputs: Mapping[str, str] = field(default_factory=dict)
    invalid: tuple[str, ...] = ()
    seed: int = 0


def verdicts(evidence: Evidence) -> tuple[Check, ...]:
    if evidence.own_signals:
        return judge(evidence.drive)
    unknown = _unknowable(evidence)
    modules = (m for m in _FROM_MOTION if evidence.shows_others or m not in _ABOUT_OTHERS)
    # A breach that the data shows stands, even where the data could not have shown compliance.
    made = [
        check
        for module in modules
        for check in module.check(evidence.drive)
        if check.verdict == "fail" or check[:3] not in {clause[:3] for clause in unknown}
    ]
    listed = {check[:2] for check in made}
    for clause, why in unknown.items():
        if clause[:2] not in listed:
            listed.add(clause[:2])
            made.append(clause.not_assessable(why))
    return tuple(sorted(made, key=_order))


def about_others() -> list[Clause]:
    """The requirements that cannot be judged without seeing other road users."""
    return [clause for module in _ABOUT_OTHERS for clause in _clauses(module)]


def _unknowable(evidence: Evidence) -> dict[Clause, str]:
    unknown = dict(evidence.blind_spots)
    if not evidence.drive.opendrive:
        unknown[r157_collision.CUT_IN] = "the recording does not show the lane markings"
        unknown[r157_speed.ROAD_LIMIT] = "the recording does not show the road's speed limits"
    if not evidence.shows_others:
        unknown |= dict.fromkeys(about_others(), "the recording does not show other road users")
    for entry in iter_modules(checks.__path__):
        module = import_module(f"{checks.__name__}.{entry.name}")
        for clause in () if module in _FROM_MOTION else _clauses(module):
            if clause.regulation == "R157" or clause.clause.startswith("5."):  # not test procedures
                unknown.setdefault(clause, "the recording does not show the system's own signals")
    return unknown


def _clauses(module: object) -> Iterator[Clause]:
    return (value for value in vars(module).values() if isinstance(value, Clause))


def _order(check: Check) -> tuple[bool, bool, str, list[str]]:
    """Verdicts first."""
    numbers = [part.zfill(3) for part in check.clause.split(".")]
    return check.verdict == "not assessable", check.regulation != "R157", check.regulation, numbers
