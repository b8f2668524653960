"""Which sensors work, how far they reach, and one sentence on those that do not."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from alks_stack.core.types.world import SensingFault
from alks_stack.core.units import TIME_TOLERANCE

OTHER_CLOCK = 1.0  # s between a stamp and its arrival; no driver is this late

# The first that holds is the one to tell, since it is often the cause of the others.
_PRECEDENCE = (
    SensingFault.CLOCK_MISMATCH,
    SensingFault.NO_TRANSFORM,
    SensingFault.NO_EGO_STATE,
    SensingFault.SENSOR_LOST,
    SensingFault.SENSOR_BLIND,
    SensingFault.NO_POSITION,
    SensingFault.NO_OBJECTS,
)


class Problem(NamedTuple):
    """Its sentence stays the same while it lasts, so that a log shows it once."""

    fault: SensingFault
    sentence: str


def clock_problem(name: str, stamp: float, now: float) -> Problem:
    apart = float(f"{abs(now - stamp):.2g}")
    return Problem(
        SensingFault.CLOCK_MISMATCH,
        f"'{name}' is stamped about {apart:,.10g} s {'ahead of' if stamp > now else 'behind'} the"
        " stack's clock: give all sensors one clock, and check use_sim_time.",
    )


def summary(problems: list[Problem]) -> tuple[SensingFault, str]:
    faults = SensingFault.NONE
    for problem in problems:
        faults |= problem.fault
    return faults, min(problems, key=lambda problem: _PRECEDENCE.index(problem.fault)).sentence


class SensorHealth:
    """A sensor is expected from its first frame on, or from the start if it is required."""

    def __init__(self, required: Iterable[str], timeout: float) -> None:
        self._timeout = timeout + TIME_TOLERANCE
        self._working: dict[str, tuple[float, float, float]] = {}  # stamp, range ahead and behind
        self._failed = {
            name: Problem(SensingFault.SENSOR_LOST, f"Nothing has come from '{name}'.")
            for name in required
        }
        self._heard: dict[str, float] = {}

    def on_time(self, name: str, stamp: float, now: float) -> bool:
        """Whether a frame that arrives now can be used."""
        self._heard[name] = now
        age = now - stamp
        if abs(age) <= self._timeout:
            return True
        if 0 < age < OTHER_CLOCK:
            if name not in self._working:
                self.fails(name, SensingFault.SENSOR_LOST, "arrives too late to be used")
        elif name not in self._failed or self._failed[name].fault != SensingFault.CLOCK_MISMATCH:
            self._working.pop(name, None)
            self._failed[name] = clock_problem(name, stamp, now)
        return False

    def works(self, name: str, stamp: float, ahead: float, behind: float) -> None:
        if stamp >= self._working.get(name, (-inf,))[0]:
            self._working[name] = stamp, ahead, behind
        if self._failed:
            self._failed.pop(name, None)

    def fails(self, name: str, fault: SensingFault, predicate: str) -> None:
        self._working.pop(name, None)
        self._failed[name] = Problem(fault, f"'{name}' {predicate}.")

    def assess(self, now: float) -> tuple[float, float, list[Problem]]:
        """The range ahead and behind of the sensors that work, and what ails the others."""
        ahead = behind = 0.0
        problems, working = [], False
        for name, (stamp, own_ahead, own_behind) in self._working.items():
            if abs(now - stamp) > self._timeout:
                problems.append(self._silent(name, now))
            else:
                working, ahead, behind = True, max(ahead, own_ahead), max(behind, own_behind)
        for name, problem in self._failed.items():
            silent = now - self._heard.get(name, now) > self._timeout
            blind = problem.fault is SensingFault.SENSOR_BLIND
            problems.append(self._silent(name, now) if silent and blind else problem)
        if not working:
            sentence = "No lidar, radar or object list has been received."
            problems.append(Problem(SensingFault.NO_OBJECTS, sentence))
        return ahead, behind, problems

    def _silent(self, name: str, now: float) -> Problem:
        arriving = now - self._heard[name] < self._timeout / 2
        how = "arrives too late to be used" if arriving else "has fallen silent"
        return Problem(SensingFault.SENSOR_LOST, f"'{name}' {how}.")
