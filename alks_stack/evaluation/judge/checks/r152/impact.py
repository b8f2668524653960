"""R152 5.1.5, 5.2 and 5.5.1: warning, braking, impact speed, and collisions in manual driving."""

from collections.abc import Iterator
from math import hypot, inf

from alks_stack.core import topics
from alks_stack.core.regulations import r152
from alks_stack.core.types.assist import AebsState
from alks_stack.core.types.system import Mode
from alks_stack.core.units import KPH, STANDSTILL_SPEED
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.metrics.approach import Approach, aebs_state, approach
from alks_stack.evaluation.judge.metrics.contacts import Encounter
from alks_stack.evaluation.judge.verdict import Check, Clause

CONDITIONS = Clause("R152", "6.1", "test conditions met")
COLLISION = Clause("R152", "5.1.5", "impact speed in manual driving, outside the tables", "km/h")
DEMAND = Clause("R152", "5.1.5", "emergency braking demand", "m/s²")
SHED = Clause("R152", "5.1.5", "speed shed by emergency braking", "km/h")
MODES = Clause("R152", "5.5.1", "modes of the collision warning")
_SECTION = {"car": "5.2.1", "pedestrian": "5.2.2", "bicycle": "5.2.3"}
_GATE_DELAY = 0.1  # s
_SIGNIFICANT_KPH = 5.0  # ours; half the lowest closing speed of the tables
_RUN_UP = 4.0  # s before an impact in which a loss of speed counts as its reduction


def check(drive: Drive) -> Iterator[Check]:
    braking = [i for i, frame in enumerate(drive.frames) if aebs_state(frame) is AebsState.BRAKING]
    if braking:
        yield from _signals(drive, braking[0])
    hits = [e for e in drive.collisions if drive.frames[e.frame].mode is Mode.OFF]
    hits = [hit for hit in hits if not _ran_into_us(drive, hit, braking)]
    tested = "impact_target" in drive.test
    if drive.engaged and not (hits or tested):
        return
    nearest = min(drive.encounters, key=lambda e: e.clearance, default=None)
    name = "Target" if tested else hits[0].other.name if hits else nearest and nearest.other.name
    found: Approach | str = ""
    if name and (tested or hits or braking):
        found = approach(drive, name, r152.STRAIGHT_APPROACH if tested else 0.0)
    if tested:
        yield CONDITIONS.holds(True) if isinstance(found, Approach) else CONDITIONS.invalid(found)
    if isinstance(found, Approach):
        hit = next((e for e in hits if e.other.name == name), None)
        if tested:
            yield _warning_lead(drive, found, braking)
            yield _speed_shed(drive, hit)
        if row := _table_row(drive, found, hit):
            yield row
            hits = [e for e in hits if e is not hit]
            if not hits:
                return
        found = "no table covers this vehicle and speed"
    if hits:
        ego, other = hits[0].ego, hits[0].other
        speed = hypot(ego.vx - other.vx, ego.vy - other.vy) / KPH
        note = f"{_impact(drive, hits[0])}; {found}"
        yield COLLISION.at_most(speed, 0.0, hits[0].time, note)._replace(verdict="fail")
    elif (
        nearest
        and nearest.clearance
        and any(topics.AEBS_STATUS in f.messages for f in drive.frames)
    ):
        yield COLLISION.at_most(0.0, 0.0, nearest.time, _missed(nearest))


def _ran_into_us(drive: Drive, hit: Encounter, braking: list[int]) -> bool:
    """Whether we were hit while standing, unless the AEBS had just stopped us there."""
    braked = any(0 <= hit.time - drive.frames[i].t <= _RUN_UP for i in braking)
    return abs(hit.ego.speed) < STANDSTILL_SPEED and not braked


def _signals(drive: Drive, onset: int) -> Iterator[Check]:
    first = drive.frames[onset]
    status = first.get(topics.AEBS_STATUS)
    yield MODES.at_least(
        status.optical + status.acoustic if status else 0, r152.WARNING_MODES, first.t
    )
    soon = (frame for frame in drive.frames[onset:] if frame.t <= first.t + _GATE_DELAY)
    commands = [command for frame in soon if (command := frame.get(topics.COMMAND))]
    if commands:
        demand = max(-command.accel if command.controls_speed else 0.0 for command in commands)
        section = _SECTION.get(str(drive.test.get("impact_target")))
        clause = DEMAND._replace(clause=f"{section}.2") if section else DEMAND
        yield clause.at_least(demand, r152.LEAST_DEMAND, first.t)


def _warning_lead(drive: Drive, found: Approach, braking: list[int]) -> Check:
    clause = Clause("R152", f"{_SECTION[found.target]}.1", "warning before braking", "s")
    least = r152.WARNING_LEAD if found.target == "car" else 0.0
    if not braking:
        return clause.at_least(-inf, least, note="the AEBS never braked")
    start = braking[0]
    while start and aebs_state(drive.frames[start - 1]) is AebsState.WARNING:
        start -= 1
    onset, warned = drive.frames[braking[0]].t, drive.frames[start].t
    return clause.at_least(round(onset - warned, 6), least, warned)


def _speed_shed(drive: Drive, hit: Encounter | None) -> Check:
    """Checks that the AEBS reduced the speed significantly.

    The test's driver holds the speed, so whatever is shed is the AEBS's doing.
    """
    speeds = [frame.ego.speed for frame in drive.frames[: hit.frame + 1 if hit else None]]
    return SHED.at_least((speeds[0] - min(speeds)) / KPH, _SIGNIFICANT_KPH, hit and hit.time)


def _table_row(drive: Drive, found: Approach, hit: Encounter | None) -> Check | None:
    vehicle = drive.config.vehicle
    limit = r152.impact_speed_limit(found.target, vehicle.category, vehicle.load, found.speed)
    if limit is None:
        return None
    clause = Clause("R152", f"{_SECTION[found.target]}.4", f"impact speed, {found.target}", "km/h")
    row = f"from {found.speed / KPH:.0f} km/h, {vehicle.category} {vehicle.load.replace('_', ' ')}"
    if hit is None:
        nearest = min(drive.encounters, key=lambda e: e.clearance)
        return clause.at_most(0.0, limit / KPH, nearest.time, f"{_missed(nearest)}; {row}")
    speed = hit.impact_speed if found.target == "car" else hit.ego.speed
    result = clause.at_most(speed / KPH, limit / KPH, hit.time, f"{_impact(drive, hit)}; {row}")
    return result if limit else result._replace(verdict="fail")


def _impact(drive: Drive, hit: Encounter) -> str:
    speed = abs(hit.ego.speed)
    before = (abs(f.ego.speed) for f in drive.frames[: hit.frame] if f.t >= hit.time - _RUN_UP)
    reduction = max(max(before, default=0.0) - speed, 0.0)
    return (
        f"hit {hit.other.name} at an own speed of {speed / KPH:.1f} km/h,"
        f" after slowing by {reduction / KPH:.1f} km/h"
    )


def _missed(nearest: Encounter) -> str:
    return f"closest was {nearest.other.name}, at {nearest.clearance:.2f} m"
