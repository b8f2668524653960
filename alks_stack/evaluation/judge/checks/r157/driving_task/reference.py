"""R157 5.2.7 in the built-in cases of Annex 3, whose condition `annex3` names the scenario.

In any other drive the reference drivers are asked only after a collision.
"""

from collections.abc import Iterator
from itertools import pairwise

from alks_stack.core.regulations.r157_annex3 import WANDERING
from alks_stack.core.units import STANDSTILL_SPEED
from alks_stack.evaluation.judge.checks.r157.driving_task.obstacles import avoided
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.justification.reference_traffic import (
    observations,
    reference_traffic,
)
from alks_stack.evaluation.judge.metrics.contacts import Encounter
from alks_stack.evaluation.judge.metrics.lane_view import Neighbour
from alks_stack.evaluation.judge.verdict import Check, Clause
from alks_stack.evaluation.reference.models import MODELS, outcome
from alks_stack.evaluation.reference.traffic import Traffic

CLEARANCE = Clause("R157", "5.2.7", "least gap in a scenario of Annex 3", "m")

_CHANGE = 0.01  # m/s


def check(drive: Drive) -> Iterator[Check]:
    scenario = drive.test.get("annex3")
    if not (scenario and drive.engaged):
        return
    met = min(drive.encounters, key=lambda e: (e.clearance, e.time), default=None)
    traffic = _scenario_traffic(drive, met, str(scenario)) if met else None
    if met is None or traffic is None:
        yield CLEARANCE.invalid(f"no {scenario} took place while the ALKS drove")
        return
    results = {model: outcome(model, traffic) for model in MODELS}
    note = "; ".join(
        f"reference driver {model} "
        + ("collides" if result.crashed[0] else f"keeps {result.least_gap[0]:.2f} m")
        for model, result in results.items()
    )
    if met.clearance or not all(result.crashed[0] for result in results.values()):
        yield avoided(CLEARANCE, met.clearance, met.time, note)
    else:
        yield CLEARANCE.invalid("neither reference driver avoids this collision")


def _scenario_traffic(drive: Drive, met: Encounter, scenario: str) -> Traffic | None:
    """The traffic from the last frame before the manoeuvre, if the ALKS drove then."""
    seen = observations(drive, met.other.name, 0.0, met.frame)
    if scenario == "cut-out":
        start = _last_centred_frame(drive, met.frame)
        stands = (s.frame for s in seen if abs(s.other.speed) < STANDSTILL_SPEED)
        known = next(stands, None)
    else:
        pairs = pairwise(seen)
        start = known = next(
            (a.frame for a, b in pairs if _manoeuvre_begins(a.other, b.other)), None
        )
    if start is None or known is None or not drive.frames[start].mode:
        return None
    return reference_traffic(drive, met, start, max(start, known), cut_in=scenario == "cut-in")


def _manoeuvre_begins(before: Neighbour, after: Neighbour) -> bool:
    return abs(after.lateral_speed) > _CHANGE or before.speed - after.speed > _CHANGE


def _last_centred_frame(drive: Drive, until: int) -> int | None:
    leads = (view.lead for view in drive.views[1 : until + 1])
    return next((n for n, lead in enumerate(leads) if lead and abs(lead.offset) > WANDERING), None)
