"""R157 5.2.8: mitigating a collision with a wrong-way vehicle."""

from collections.abc import Iterator

from alks_stack.core.units import KPH
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.metrics.wrong_way import wrong_way_vehicles
from alks_stack.evaluation.judge.verdict import Check, Clause

OWN_SPEED = Clause("R157", "5.2.8", "own speed at impact with a wrong-way vehicle", "km/h")


def check(drive: Drive) -> Iterator[Check]:
    if not drive.engaged:
        return
    found = wrong_way_vehicles(drive)
    if not found and drive.test.get("clause") == OWN_SPEED.clause:
        yield OWN_SPEED.invalid("no wrong-way vehicle came")
    for vehicle in found:
        met, limit = vehicle.encounter, vehicle.speed_limit
        note = f"{met.other.name} {'was avoided' if met.clearance else 'hit us'}"
        yield OWN_SPEED.at_most(vehicle.own_impact_speed / KPH, limit / KPH, met.time, note)
