"""R157 5.1.1.1 and 5.2.3.3: slowing early, and not deepening a lead's dip in speed.

Both need a known manoeuvre, so they apply to the built-in tests whose conditions say so.
"""

from collections.abc import Iterator
from itertools import pairwise

from alks_stack.core.types.system import Mode
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.verdict import Check, Clause

EARLY = Clause("R157", "5.1.1.1", "speed shed before the other is in our lane", "m/s")
SMOOTH = Clause("R157", "5.1.1.1", "deceleration for a foreseeable risk", "m/s²")
DIP = Clause("R157", "5.2.3.3", "string stability: our dip in speed over the lead's")

_LEAST_SHED = 0.3  # m/s (ours)
_SMOOTH_BRAKING = 3.0  # m/s² (ours)
_LARGEST_GAIN = 1.02


def check(drive: Drive) -> Iterator[Check]:
    if not drive.engaged:
        return
    speed = drive.engaged[0].ego.speed
    led = [(f, view.lead) for f, view in zip(drive.frames, drive.views, strict=True) if view.lead]
    if drive.test.get("manoeuvre") == "foreseeable":
        if not led:
            yield EARLY.invalid("nobody came into the lane")
            return
        entry = led[0][0]
        yield EARLY.at_least(speed - entry.ego.speed, _LEAST_SHED, entry.t)
        steps = ((a, b) for a, b in pairwise(drive.engaged) if a.mode is not Mode.MRM)
        brakings = (((a.ego.speed - b.ego.speed) / (b.t - a.t), b.t) for a, b in steps)
        braking, time = max(brakings, default=(0.0, entry.t))
        yield SMOOTH.at_most(braking, _SMOOTH_BRAKING, time)
    elif drive.test.get("manoeuvre") == "dip" and led:
        slowest, time = min((frame.ego.speed, frame.t) for frame in drive.engaged)
        theirs = led[0][1].speed - min(lead.speed for _, lead in led)
        yield DIP.at_most((speed - slowest) / theirs, _LARGEST_GAIN, time)
