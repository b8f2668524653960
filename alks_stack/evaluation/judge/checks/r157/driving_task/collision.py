"""R157 5.1.1, 5.2.5.2 and 5.2.7: collisions while the system drives, or just after."""

from collections.abc import Iterator

from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.justification.preventability import (
    first_collision,
    preventability_of,
)
from alks_stack.evaluation.judge.metrics.cut_ins import cut_ins
from alks_stack.evaluation.judge.verdict import Check, Clause

COLLISION = Clause("R157", "5.1.1", "preventable collisions")
REFERENCE = Clause("R157", "5.2.7", "reference drivers who avoid our collision")
CUT_IN = Clause("R157", "5.2.5.2", "time to collision at lane intrusion", "s")


def check(drive: Drive) -> Iterator[Check]:
    if not drive.engaged:
        return
    if first := first_collision(drive):
        preventability = preventability_of(drive, first)
        note = f"{first.description}; {preventability.why}"
        yield COLLISION.at_most(float(preventability.preventable), 0, first.time, note)
        if preventability.avoided_by is not None:
            yield REFERENCE.at_most(len(preventability.avoided_by), 0, first.time, note)
    elif closest := min(drive.encounters, key=lambda e: e.clearance, default=None):
        note = f"the least gap was {closest.clearance:.2f} m, to {closest.other.name}"
        note += "" if closest.clearance else ", in manual driving"
        yield COLLISION.at_most(0, 0, closest.time, note)
    else:
        yield COLLISION.at_most(0, 0, note="nobody else was on the road")

    found = cut_ins(drive)
    if drive.test.get("cut_in") == "mandatory" and all(cut_in.exemption for cut_in in found):
        yield CUT_IN.invalid("no cut-in took place that had to be avoided")
    for cut_in in found:
        if first and cut_in.frame > first.frame:
            break
        hit = bool(first and first.other.name == cut_in.name and first.frame <= cut_in.over)
        duty = f"not mandatory, as {cut_in.exemption}" if cut_in.exemption else "mandatory"
        note = f"avoiding {cut_in.name} was {duty}; it was {'hit' if hit else 'avoided'}"
        # The limit decides whether the duty applies, so being under it is no failure.
        measured = CUT_IN.at_least(cut_in.time_to_collision, cut_in.limit, cut_in.time, note)
        broken = hit and not cut_in.exemption and preventability.preventable
        yield measured._replace(verdict="fail" if broken else "pass", margin=None)
