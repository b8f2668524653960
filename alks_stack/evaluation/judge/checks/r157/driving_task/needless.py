"""R157 5.1.1 and R152 5.1.6: braking and stopping for nothing put the traffic behind at risk."""

from collections.abc import Iterator

from alks_stack.core import topics
from alks_stack.core.types.vehicle import Source
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.justification.needless import (
    FIRM,
    FirmBraking,
    firm_brakings,
    needless_stops,
)
from alks_stack.evaluation.judge.verdict import Check, Clause

BRAKING = Clause("R157", "5.1.1", "needless braking", "m/s²")
STOPS = Clause("R157", "5.1.1", "needless stops")
AEBS_BRAKING = Clause("R152", "5.1.6", "needless braking by the AEBS", "m/s²")


def check(drive: Drive) -> Iterator[Check]:
    commands = (frame.get(topics.COMMAND) for frame in drive.frames)
    if not (drive.engaged or any(c and c.source is Source.AEBS for c in commands)):
        return
    brakings = list(firm_brakings(drive))
    if by_aebs := [braking for braking in brakings if braking.by_aebs]:
        yield _worst(AEBS_BRAKING, by_aebs)
    if drive.engaged:
        yield _worst(BRAKING, [braking for braking in brakings if not braking.by_aebs])
        stops = list(needless_stops(drive))
        note = stops[0].note if stops else ""
        yield STOPS.at_most(len(stops), 0, stops[0].start if stops else None, note)


def _worst(clause: Clause, brakings: list[FirmBraking]) -> Check:
    """Measures the hardest braking that had no need, so that a needed one is no near miss."""
    if needless := [braking for braking in brakings if braking.needless]:
        worst = max(needless, key=lambda braking: braking.deceleration - braking.allowed)
        note = "nothing called for it"
        if worst.reason:
            note = f"{worst.need:.1f} m/s² would have done for {worst.reason}"
        return clause.at_most(worst.deceleration, worst.allowed, worst.start, note)
    if not brakings:
        return clause.at_most(0.0, FIRM, note="it never braked firmly")
    hardest = max(brakings, key=lambda braking: braking.deceleration)
    note = f"the hardest, {hardest.deceleration:.1f} m/s², was for {hardest.reason}"
    return clause.at_most(0.0, FIRM, hardest.start, note)
