"""Drives that no stack produced, so that the judge can be shown any driving, good or bad."""

from math import inf, nan

from alks_stack.core.config import Config
from alks_stack.core.types.system import Mode
from alks_stack.evaluation.judge import Drive, judge
from alks_stack.evaluation.judge.drive import Frame
from alks_stack.simulation.traffic.motorway import Motorway
from alks_stack.simulation.traffic.scripted import CAR, moving, on_road

ROAD = Motorway(curvature=1 / 800, length=2000.0)
MIDDLE = ROAD.offset(1)


def car(name, s, speed, *changes, across=None, shape=CAR):
    along = moving(s, speed, *changes)
    return on_road(ROAD, name, shape, along, across or moving(MIDDLE), turns=False)


def scripted(ego, *others, seconds=8.0, test=None, active=(0.5, inf), config=None):
    frames = []
    for t in (n / 20 for n in range(round(seconds * 20))):
        mode = Mode(active[0] <= t < active[1])
        frames.append(Frame(t, ego(t), tuple(other(t) for other in others), nan, nan, mode, {}))
    return Drive(frames, config or Config(), ROAD.opendrive, test=test or {})


def verdicts(ego, *others, **options):
    """By clause its last failure, or else its first check; and each check by its subject."""
    found = {}
    for check in judge(scripted(ego, *others, **options)):
        found[check.subject] = check
        if check.clause not in found or check.verdict == "fail":
            found[check.clause] = check
    return found


def failed(found):
    """The broken clauses of R157."""
    return {c.clause for c in found.values() if c.verdict == "fail" and c.regulation == "R157"}
