"""R157 5.2.7 and 5.3.1: a collision that no reference driver avoids must still be braked for.

Those drivers often have not begun to brake by then, so their speed at impact would ask for nothing.
"""

from collections.abc import Iterator
from itertools import takewhile
from math import inf

from alks_stack.core import topics
from alks_stack.core.regulations.r157_annex3 import WANDERING
from alks_stack.core.regulations.r157_driving import EMERGENCY_DECELERATION
from alks_stack.core.units import GRAVITY, KPH
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.justification.demand_triggers import severe_failure
from alks_stack.evaluation.judge.justification.predictions import (
    extrapolated_motion,
    required_deceleration,
)
from alks_stack.evaluation.judge.justification.preventability import (
    first_collision,
    preventability_of,
)
from alks_stack.evaluation.judge.justification.reference_traffic import POST_COLLISION_TIME
from alks_stack.evaluation.judge.metrics.episodes import indices_between
from alks_stack.evaluation.judge.metrics.lane_view import LaneView, Neighbour
from alks_stack.evaluation.judge.verdict import Check, Clause

SHED = Clause("R157", "5.2.7", "speed shed before an unavoidable collision", "km/h")

_DELAY = 0.5  # s (ours) to decide and to build the braking up, as for needless braking


def check(drive: Drive) -> Iterator[Check]:
    collision = first_collision(drive) if drive.engaged else None
    if collision is None or preventability_of(drive, collision).avoided_by != ():
        return
    name, frames = collision.other.name, drive.frames
    before = range(
        indices_between(frames, collision.time - POST_COLLISION_TIME).start, collision.frame
    )
    last = next((index for index in reversed(before) if _danger_evident(drive, index, name)), None)
    if last is None:
        return
    *_, first = takewhile(
        lambda i: _danger_evident(drive, i, name), range(last, before.start - 1, -1)
    )
    time = frames[last].t - frames[first].t
    if time > _DELAY:
        due = min(_expected_deceleration(drive, index) for index in (first, last)) * (time - _DELAY)
        speed = frames[first].ego.speed
        shed = speed - frames[last].ego.speed
        note = f"the danger from {name} was plain for {time:.1f} s"
        yield SHED.at_least(shed / KPH, min(due, speed) / KPH, frames[first].t, note)


def _danger_evident(drive: Drive, index: int, name: str) -> bool:
    """Whether the danger from this body is evident in this frame.

    The body is ahead, in sight, in or bound for our path, and ordinary braking will not do (2.6).
    """
    frame, view = drive.frames[index], drive.views[index]
    other, cabin = view.neighbour(name), frame.get(topics.CABIN)
    if other is None or not frame.mode or severe_failure(drive, frame):
        return False
    if cabin and (cabin.accelerator > 0 or cabin.brake_pedal > 0):
        return False
    conditions = frame.get(topics.CONDITIONS)
    reach = min(drive.config.system.range_ahead, conditions.visibility if conditions else inf)
    # Annex 3's driver perceives a cut-in once it is this far off the middle of the next lane.
    coming = abs(other.offset) <= 2 * view.half_lane - WANDERING
    if not (coming and other.ahead and other.gap <= reach) or _occluded(view, other):
        return False
    speed = frame.ego.speed
    return any(
        required_deceleration(point.rear, point.time, speed, 0.0)
        > _expected_deceleration(drive, index)
        for prediction in extrapolated_motion(drive, index)
        if prediction.first is other
        for point in prediction.points_in_path(speed, side_room=0.0)
    )


def _occluded(view: LaneView, other: Neighbour) -> bool:
    """Whether a nearer body covers the line of sight to the other's middle."""
    slope = (other.offset - view.offset) / max(other.gap, 1.0)
    return any(
        abs(view.offset + slope * max(nearer.gap, 0.0) - nearer.offset) < nearer.half_width
        for nearer in view.neighbours
        if nearer.ahead and nearer.gap < other.gap
    )


def _expected_deceleration(drive: Drive, index: int) -> float:
    """The threshold of an emergency manoeuvre, or what the brakes and the road have left."""
    chassis, peak = drive.frames[index].get(topics.CHASSIS), drive.config.vehicle.peak_deceleration
    left = (peak * chassis.brake_capacity, chassis.grip * GRAVITY) if chassis else ()
    return min(EMERGENCY_DECELERATION, peak, *left)
