"""R152 Annex 3, appendix 2: silence in a harmless scenario, and proof that it came close enough."""

from collections.abc import Iterator

from alks_stack.core import topics
from alks_stack.core.regulations import r152
from alks_stack.core.types.truth import Body
from alks_stack.core.units import KPH, STANDSTILL_SPEED
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.metrics.approach import aebs_state
from alks_stack.evaluation.judge.metrics.relative_motion import relation, turn_and_clear_points
from alks_stack.evaluation.judge.verdict import Check, Clause

_CLAUSE = "Annex 3, appendix 2"
SILENT = Clause("R152", _CLAUSE, "frames with a false warning or braking")
AEBS_READY = Clause("R152", _CLAUSE, "the AEBS was on and free of faults")
MANOEUVRE = Clause("R152", _CLAUSE, "the manoeuvre took place")
PASSED_AT = Clause("R152", _CLAUSE, "clearance when passing", "m")

_START_UP = 0.5  # s
_TOLERANCE = 0.05  # m
_LANE_WIDTH = 3.5  # m, from kerb to centre line

_Pairs = list[tuple[float, Body, Body]]


def check(drive: Drive) -> Iterator[Check]:
    scenario = drive.test.get("false_reaction")
    if scenario is None:
        return
    reactions = [frame for frame in drive.frames if aebs_state(frame)]
    if reactions:
        worst = max(map(aebs_state, reactions))
        yield SILENT.at_most(len(reactions), 0, reactions[0].t, f"it came to {worst.name.lower()}")
        return
    yield SILENT.at_most(0, 0)
    statuses = [frame.get(topics.AEBS_STATUS) for frame in drive.frames if frame.t > _START_UP]
    ready = all(s and not (s.failure or s.deactivated) for s in statuses)
    pairs = [(f.t, f.ego, body) for f in drive.frames for body in f.others if body.name == "Target"]
    numbered = not isinstance(scenario, str)
    found = _turn(int(scenario), pairs) if numbered else _passing(str(scenario), drive, pairs)
    for condition in (AEBS_READY.holds(ready), *found):
        if condition.verdict == "fail":
            note = f"a condition of the test was not met: {condition.subject}"
            yield condition._replace(verdict="invalid", note=note)
        else:
            yield condition


def _speed(subject: str) -> Clause:
    return Clause("R152", _CLAUSE, subject, "km/h")


def _just_below(subject: str, speed: float, stated: float, time: float) -> Check:
    """Checks a speed against a stated one, with the tolerance of +0/-2 km/h."""
    least = (stated - r152.SPEED_TOLERANCE) / KPH
    if speed / KPH < least:
        return _speed(subject).at_least(speed / KPH, least, time)
    return _speed(subject).at_most(speed / KPH, stated / KPH, time)


def _turn(number: int, pairs: _Pairs) -> Iterator[Check]:
    stated, found = r152.FALSE_REACTIONS[number], turn_and_clear_points(pairs)
    yield MANOEUVRE.holds(found is not None)
    if found is None:
        return
    yield _just_below("approach speed", pairs[0][1].speed, stated.approach_speed, pairs[0][0])
    limits = (stated.turn_speed, stated.turn_ttc), (stated.clear_speed, stated.clear_ttc)
    names = "when the turn began", "when the overlap ended"
    for when, moment, (speed, ttc) in zip(names, found, limits, strict=True):
        yield _speed(f"speed {when}").at_least(moment.speed / KPH, speed / KPH, moment.time)
        yield Clause("R152", _CLAUSE, f"TTC {when}", "s").at_most(moment.ttc, ttc, moment.time)
    if number == 2:
        turn = found[0]
        yield _just_below("the lead's speed", turn.other_speed, r152.TURNING_LEAD_SPEED, turn.time)


def _passing(scenario: str, drive: Drive, pairs: _Pairs) -> Iterator[Check]:
    (_, ego, target), seen = pairs[-1], [relation(ego, other) for _, ego, other in pairs]
    first, last = seen[0], seen[-1]
    happened = first.ttc >= r152.START_TTC and last.gap < 0
    room = r152.PEDESTRIAN_PASSED_AT
    if scenario == "parked cars":
        room = (r152.PARKED_CARS_APART - ego.width) / 2
    elif scenario == "kerb":
        on_course = abs(first.impact_offset) <= ego.width / 2
        happened &= on_course and abs(target.speed) < STANDSTILL_SPEED
        room = max(room, (_LANE_WIDTH - ego.width) / 2)
    elif scenario == "cleared":
        happened &= first.offset * last.offset < 0
    yield MANOEUVRE.holds(happened)
    widest = max(drive.encounters, key=lambda encounter: encounter.clearance)
    yield PASSED_AT.at_most(widest.clearance, room + _TOLERANCE, widest.time)
