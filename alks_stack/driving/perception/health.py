"""Which sensors work, how far they reach, and one sentence on those that do not."""

from collections.abc import Iterable
from math import inf

from alks_stack.core.types.world import SensingFault
from alks_stack.core.units import TIME_TOLERANCE
from alks_stack.driving.validation.input_fault import MAX_CLOCK_OFFSET, InputFault, clock_fault

_ARRIVAL = 0.1  # s from a stamp to its frame's arrival, at most, as a rule
_REMARK_TIME = 0.5  # s

# The first that holds is the one to tell, since it is often the cause of the others.
_PRECEDENCE = (
    SensingFault.CLOCK_MISMATCH,
    SensingFault.NO_TRANSFORM,
    SensingFault.MOTION_MISMATCH,
    SensingFault.SENSOR_IMPLAUSIBLE,
    SensingFault.NO_EGO_STATE,
    SensingFault.SENSOR_LOST,
    SensingFault.SENSOR_BLIND,
    SensingFault.NO_POSITION,
    SensingFault.NO_OBJECTS,
    SensingFault.NONE,
)


def _about(name: str, fault: SensingFault, predicate: str) -> InputFault:
    return InputFault(fault, f"'{name}' {predicate}{'' if predicate.endswith('?') else '.'}")


def summary(problems: list[InputFault]) -> tuple[SensingFault, str]:
    faults = SensingFault.NONE
    for problem in problems:
        faults |= problem.fault
    return faults, min(problems, key=lambda problem: _PRECEDENCE.index(problem.fault)).message


class SensorHealth:
    """A sensor is expected from its first frame on, or from the start if it is required."""

    def __init__(self, required: Iterable[str], timeout: float) -> None:
        self._timeout = timeout + TIME_TOLERANCE
        self._working: dict[str, tuple[float, float, float]] = {}  # stamp, range ahead and behind
        self._failed = {
            name: InputFault(SensingFault.SENSOR_LOST, f"Nothing has come from '{name}'.")
            for name in required
        }
        self._heard: dict[str, float] = {}
        self._remarks: dict[tuple[str, SensingFault], tuple[float, InputFault]] = {}

    def on_time(self, name: str, stamp: float, now: float) -> bool:
        """Whether a frame that arrives now can be used."""
        self._heard[name] = now
        age = now - stamp
        if abs(age) <= self._timeout:
            return True
        if 0 < age < MAX_CLOCK_OFFSET:
            if name not in self._working:
                self.fails(name, SensingFault.SENSOR_LOST, "arrives too late to be used")
        elif name not in self._failed or self._failed[name].fault != SensingFault.CLOCK_MISMATCH:
            self._working.pop(name, None)
            self._failed[name] = clock_fault(name, stamp, now)
        return False

    def works(self, name: str, stamp: float, ahead: float, behind: float) -> None:
        if stamp >= self._working.get(name, (-inf,))[0]:
            self._working[name] = stamp, ahead, behind
        if self._failed:
            self._failed.pop(name, None)

    def fails(self, name: str, fault: SensingFault, predicate: str) -> None:
        self._working.pop(name, None)
        self._failed[name] = _about(name, fault, predicate)

    def fails_if_overdue(self, name: str, stamp: float, predicate: str) -> None:
        """For a frame that cannot be used, which counts as one that did not come."""
        if stamp - self._working.get(name, (-inf,))[0] > self._timeout - _ARRIVAL:
            known = self._failed.get(name)
            if not (known and known.fault is SensingFault.SENSOR_BLIND):
                self.fails(name, SensingFault.SENSOR_IMPLAUSIBLE, predicate)

    def remark(self, name: str, fault: SensingFault, predicate: str) -> None:
        """On one frame. It is told for long enough that no reader misses it."""
        self._remarks[name, fault] = self._heard[name], _about(name, fault, predicate)

    def assess(self, now: float) -> tuple[float, float, list[InputFault]]:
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
        if self._remarks:
            remarks = self._remarks.items()
            self._remarks = {key: told for key, told in remarks if now - told[0] <= _REMARK_TIME}
            problems += [problem for _, problem in self._remarks.values()]
        if not working:
            sentence = "No lidar, radar or object list has been received."
            problems.append(InputFault(SensingFault.NO_OBJECTS, sentence))
        return ahead, behind, problems

    def _silent(self, name: str, now: float) -> InputFault:
        arriving = now - self._heard[name] < self._timeout / 2
        how = "arrives too late to be used" if arriving else "has fallen silent"
        return InputFault(SensingFault.SENSOR_LOST, f"'{name}' {how}.")
