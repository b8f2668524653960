"""R157 5.2.4, 5.2.5.1 and 5.2.5.3: the collisions that the regulation names one by one."""

from collections.abc import Iterator
from math import hypot

from alks_stack.assess.judge.contacts import Encounter
from alks_stack.assess.judge.cut_ins import cut_ins
from alks_stack.assess.judge.drive import Drive
from alks_stack.assess.judge.verdict import Check, Clause
from alks_stack.core.types.objects import Kind
from alks_stack.core.types.system import Mode
from alks_stack.core.units import KPH, STANDSTILL_SPEED
from alks_stack.regulations.r157_driving import PEDESTRIAN_SPEED, TOP_SPEED

STANDING = Clause("R157", "5.2.4", "clearance to a standing object in the lane", "m")
BRAKING = Clause("R157", "5.2.5.1", "clearance to a braking lead", "m")
CROSSING = Clause("R157", "5.2.5.3", "clearance to a crossing pedestrian", "m")

_LEAST_CLEARANCE = 0.01  # m
_SLOWED_BY = 2.0  # m/s that a lead must lose to count as braking
_SPEED_TOLERANCE = 0.5 * KPH


def check(drive: Drive) -> Iterator[Check]:
    if not drive.engaged or not drive.encounters:
        return
    encounters = {encounter.other.name: encounter for encounter in drive.encounters}
    met: dict[Clause, Encounter] = {}
    for name, clause in _duties(drive).items():
        encounter = encounters.get(name)
        if encounter is None or drive.frames[encounter.frame].mode is Mode.OFF:
            continue
        if encounter.clearance == 0 and abs(encounter.ego.speed) < STANDSTILL_SPEED:
            continue  # it backed or walked into us
        if clause not in met or encounter.clearance < met[clause].clearance:
            met[clause] = encounter
    for clause, closest in met.items():
        yield clause.at_least(closest.clearance, _LEAST_CLEARANCE, closest.time, closest.other.name)


def _duties(drive: Drive) -> dict[str, Clause]:
    """The clause, if any, that covers each body that has been our lead."""
    duties: dict[str, Clause] = {}
    fastest: dict[str, float] = {}
    for frame, view in zip(drive.frames, drive.views, strict=True):
        if view.lead is None or frame.mode is Mode.OFF:
            continue
        lead, body = view.lead, view.lead.body
        pace = hypot(body.vx, body.vy)
        fastest[body.name] = max(fastest.get(body.name, 0.0), pace)
        if fastest[body.name] < STANDSTILL_SPEED:
            duties[body.name] = STANDING
        elif body.kind is Kind.PEDESTRIAN and abs(lead.lateral_speed) > abs(lead.speed):
            slow = pace <= PEDESTRIAN_SPEED + _SPEED_TOLERANCE
            if slow and frame.ego.speed <= TOP_SPEED + _SPEED_TOLERANCE:
                duties[body.name] = CROSSING
        elif fastest[body.name] - pace > _SLOWED_BY:
            duties[body.name] = BRAKING
    # 5.2.5.1 makes an exception of a lead that has cut in too close.
    for cut_in in cut_ins(drive) if BRAKING in duties.values() else ():
        if cut_in.exemption:
            duties.pop(cut_in.name, None)
    return duties
