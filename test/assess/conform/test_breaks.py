"""The stack is broken on purpose, in closed loop, and the matrix must blame the right clause."""

from functools import cache
from math import hypot

import pytest
from support.sabotage import around, hears, sabotage, says, setting

from alks_stack.assess.conform import conform, plan
from alks_stack.assess.conform.matrix import clause_rows
from alks_stack.core.types.assist import AebsStatus, BsisStatus
from alks_stack.core.types.events import EventKind, PendingEvents
from alks_stack.core.types.hmi import Hmi, Sound
from alks_stack.core.types.system import OddStatus, SystemState
from alks_stack.core.types.vehicle import Indicator, MotionRequest, VehicleCommand
from alks_stack.core.types.world import WorldModel
from alks_stack.dssad import uds
from alks_stack.dssad.store import Store
from alks_stack.planning.mrm import sidestep
from alks_stack.planning.mrm.gaps import Gaps
from alks_stack.supervisor.outbox import Outbox


def within(reach):
    return lambda world: tuple(
        t for t in world.tracks if hypot(t.x - world.ego.x, t.y - world.ego.y) < reach
    )


def dropping(lost):
    return lambda record: (
        lambda self, now, kind, *why: kind is lost or record(self, now, kind, *why)
    )


def late(pending):
    return tuple(event._replace(time=event.time + 2.0) for event in pending.events)


def forgets_the_lock_out(step, now, inputs):
    machine = step.__self__._machine  # noqa: SLF001
    machine.locked_out = False
    return step(now, **inputs)


BELT, CAR, SHOULDER = "r157-5.2-belt-open", "r152-6.4-standing-car-middle", "r79-a-shoulder"

# By name: the clause that must fail, the case, the nodes, and what is wrong with them.
# fmt: off
BREAKS = {
    "a short gap": ("R157 5.2.3.3", "r157-4.3-car", "planner", setting("planner", gap_margin=-6.0)),
    "a drift out of the lane": ("R157 5.2.1", "r157-4.1-curve-left", "gate",
        says(VehicleCommand, steering_angle=lambda command: 0.1 * command.steering_angle)),
    "speeding": ("R157 5.2.3.1", "r157-5.3-traffic-speeds-up", "planner odd_monitor",
        setting("system", top_speed_kph=70.0, mrm_changes_lane=True)),
    "a standing car seen late": ("R157 5.2.4", "r157-4.2-car", "perception",
        says(WorldModel, tracks=within(15.0))),
    "weak brakes behind a braking lead": ("R157 5.2.5.1", "r157-4.3-full-braking", "gate",
        setting("vehicle", peak_deceleration=3.5)),
    "a cut-in ignored": ("R157 5.2.5.2", "r157-4.4-car-gently", "perception",
        says(WorldModel, tracks=())),
    "a pedestrian ignored": ("R157 5.2.5.3", "r157-4.2-crossing-from-left", "perception",
        says(WorldModel, tracks=())),
    "a short range": ("R157 7.1.1", "r157-4.6-motorcycle-in-lane", "perception",
        says(WorldModel, tracks=within(80.0))),
    "braking for a branch": ("R157 5.2.5.4", "r157-4.8-branch", "planner",
        setting("planner", passable_height=0.0)),
    "no emergency brake signal": ("R157 5.3.4", "r157-5.2-emergency", "gate",
        says(VehicleCommand, emergency_brake_signal=False)),
    "no wipers": ("R157 5.1.3", "r157-5.2-night-rain", "odd_monitor",
        says(OddStatus, wipers=False)),
    "an MRM at 9 s": ("R157 5.4.4.1", BELT, "supervisor", setting("supervisor", demand_time=9.0)),
    "escalation at 5 s": ("R157 5.4.3.2", BELT, "supervisor",
        setting("supervisor", escalation_time=5.0)),
    "no hazard lights": ("R157 5.5.1", BELT, "mrm", says(MotionRequest, hazard=False)),
    "a harsh MRM": ("R157 5.5.1", BELT, "mrm",
        setting("mrm", deceleration=4.6, firm_deceleration=4.6)),
    "hazard lights off after the MRM": ("R157 5.5.4", BELT, "supervisor",
        says(SystemState, hazard=False)),
    "no lock-out": ("R157 5.5.5", "r157-5.2-lock-out", "supervisor", around(forgets_the_lock_out)),
    "the belt ignored": ("R157 6.2.3", "r157-5.2-refused-belt-open", "driver_monitor",
        hears("cabin", belt_fastened=True)),
    "a warning of 16 s": ("R157 6.1.3.1", "r157-5.2-unresponsive", "supervisor",
        setting("supervisor", warning_time=16.0)),
    "a silent demand": ("R157 6.4.1", BELT, "supervisor",
        says(Hmi, sound=Sound.NONE, haptic=False)),
    "deactivation without the wheel": ("R157 6.2.4", "r157-5.2-button-by-accident", "supervisor",
        hears("cabin", hands_on_wheel=True)),
    "a lost sensor ignored": ("R157 5.4.2.3", "r157-5.2-sensor-lost", "supervisor",
        hears("world", faults=0)),
    "a store that keeps nothing": ("R157 8.2.1", BELT, "dssad", hears("events", events=())),
    "DSSAD times 2 s out": ("R157 8.3.1", BELT, "supervisor",
        says(PendingEvents, events=late)),
    "no indicator": ("R79 5.1.6.3.6.10", SHOULDER, "mrm",
        says(MotionRequest, indicator=Indicator.NONE, hazard=True)),
    "no hazard lights in an RMF stop": ("R79 5.1.6.3.4", "r79-3.6.1-button", "mrm",
        says(MotionRequest, hazard=False)),
    "a weak AEBS demand": ("R152 5.2.1", CAR, "aebs",
        says(MotionRequest, accel=lambda request: max(request.accel, -4.5))),
    "a late AEBS warning": ("R152 5.2.1", CAR, "aebs", setting("aebs", warning_lead=0.4)),
    "an AEBS warning in one mode": ("R152 5.5.1", CAR, "aebs", says(AebsStatus, acoustic=False)),
    "an AEBS that sees a bicycle late": ("R152 5.2.3", "r152-6.7-bicycle-middle", "aebs",
        hears("world", tracks=within(8.0))),
    "an AEBS that ignores kick-down": ("R152 5.3", "r152-5.3.2-kick-down", "aebs",
        hears("cabin", accelerator=0.0)),
    "an AEBS that brakes for parked cars": ("R152 Annex 3, appendix 2",
        "r152-false-parked-cars-right", "aebs", setting("vehicle", width=6.0)),
    "a late BSIS signal": ("R151 6.5.10", "r151-table-1", "bsis",
        setting("bsis", reach_behind=12.0)),
    "a BSIS that hides its failure": ("R151 5.6", "r151-failure", "bsis",
        says(BsisStatus, failure=False)),
}
# Likewise, with what is replaced, and a function from the original to its replacement.
PATCHES = {
    "a lost DSSAD event": ("R157 8.2.1", BELT, Outbox, "record",
        dropping(EventKind.TRANSITION_DEMAND)),
    "a tight lane change": ("R79 5.1.6.3.6.6.1", "r79-b-close-follower", Gaps, "hindrance",
        lambda _: lambda *_: None),
    "a lane change before a fast motorcycle": ("R79 5.1.6.3.6.6.1", "r79-b-fast-motorcycle",
        Gaps, "hindrance", lambda _: lambda *_: None),
    "a violent lane change": ("R79 5.1.6.3.6.7", SHOULDER, sidestep, "ORDINARY",
        lambda pace: pace._replace(speed=2.5, accel=2.5, jerk=8.0)),
    "a store that overruns its capacity": ("R157 8.4.2", "r157-8-store", Store, "append",
        lambda append: lambda self, new, capacity: append(self, new, capacity + 50)),
    "a diagnostic service that skips an entry": ("R157 8.4.4", "r157-8-store", uds, "read_entries",
        lambda read: lambda db, first: read(db, first + 1)),
}
# fmt: on


def evidence_of(case):
    one_vehicle = ["m1_running_order"] if case.startswith("r152") else []
    profile = "alks130" if case.startswith("r79") else "alks60"
    only = [case.partition("-")[0]]
    return conform(plan(one_vehicle, only=only, profile=profile, cases=[case]), jobs=1)


@cache
def sound_stack_passes(case):
    return evidence_of(case).verdict == "pass"


def failed_clauses(case):
    rows = clause_rows(evidence_of(case))
    return [" ".join(row.requirement[:2]) for row in rows if row.status == "failed"]


@pytest.mark.parametrize("name", BREAKS)
def test_a_broken_node_is_caught_under_its_clause(name, monkeypatch):
    clause, case, nodes, *faults = BREAKS[name]
    assert sound_stack_passes(case)
    sabotage(monkeypatch, nodes, *faults)
    assert clause in failed_clauses(case)


@pytest.mark.parametrize("name", PATCHES)
def test_broken_code_is_caught_under_its_clause(name, monkeypatch):
    clause, case, owner, attribute, worse = PATCHES[name]
    assert sound_stack_passes(case)
    monkeypatch.setattr(owner, attribute, worse(getattr(owner, attribute)))
    assert clause in failed_clauses(case)
