"""Reads off a drive whether it met the conditions of the R152 tables (5.2.1.4 to 5.2.3.4)."""

from math import hypot, inf
from typing import NamedTuple

from alks_stack.core import topics
from alks_stack.core.geometry.plane import wrap_angle
from alks_stack.core.regulations import r152
from alks_stack.core.types.assist import AebsState
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.system import Mode
from alks_stack.core.units import KPH, TIME_TOLERANCE
from alks_stack.evaluation.judge.drive import Drive, Frame
from alks_stack.evaluation.judge.metrics.relative_motion import RelativeState, relation

TARGETS: dict[ObjectClass, r152.Target] = {
    ObjectClass.CAR: "car",
    ObjectClass.PEDESTRIAN: "pedestrian",
    ObjectClass.BICYCLE: "bicycle",
}

_STRAIGHT = 0.02  # rad
_STEADY_FROM_TTC = 3.5  # s; the target may set off at 4 s
_OFFSET_RESOLUTION = 0.005  # m
_SPEED_RESOLUTION = 0.05 * KPH


class Approach(NamedTuple):
    """How the ego came up to a target, before anything braked."""

    target: r152.Target
    speed: float  # that picks the row: relative for a car, our own otherwise


def aebs_state(frame: Frame) -> AebsState:
    status = frame.get(topics.AEBS_STATUS)
    return status.state if status else AebsState.IDLE


def approach(drive: Drive, name: str, run_in: float) -> Approach | str:
    """The approach to a body, or the test condition that it did not meet.

    `run_in` is the time of straight driving before TTC 4 s.
    """
    contact = next((e.time for e in drive.collisions if e.other.name == name), inf)
    seen: list[tuple[Frame, RelativeState]] = []
    kind = ObjectClass.UNKNOWN
    for frame in drive.frames:
        if frame.t >= contact or aebs_state(frame) is AebsState.BRAKING:
            break
        if body := next((other for other in frame.others if other.name == name), None):
            kind = body.kind
            seen.append((frame, relation(frame.ego, body)))
    if kind not in TARGETS:
        return f"{name} is not a car, a pedestrian or a bicycle in view before the braking"
    start = max((f.t for f, r in seen if r152.START_TTC <= r.ttc < inf), default=None)
    if start is None or seen[0][0].t > start - run_in + TIME_TOLERANCE:
        return f"it did not begin {run_in + r152.START_TTC:g} s or more before the collision"
    run = [(frame, rel) for frame, rel in seen if frame.t >= start - run_in - TIME_TOLERANCE]
    close = [rel for _, rel in run if rel.ttc <= _STEADY_FROM_TTC] or [run[-1][1]]
    target, last = TARGETS[kind], close[-1]
    unmet = _unmet_by_ego([frame for frame, _ in run]) or _unmet_by_target(target, close)
    return unmet or Approach(target, last.closing if target == "car" else last.closing + last.along)


def _unmet_by_ego(frames: list[Frame]) -> str:
    speeds = [frame.ego.speed for frame in frames]
    if any(frame.mode is not Mode.OFF for frame in frames):
        return "the ALKS drove"
    if max(speeds) - min(speeds) > r152.SPEED_TOLERANCE:
        return "the vehicle's speed was not steady"
    if any(abs(wrap_angle(f.ego.heading - frames[0].ego.heading)) > _STRAIGHT for f in frames):
        return "the vehicle did not go straight"
    return ""


def _unmet_by_target(target: r152.Target, close: list[RelativeState]) -> str:
    last = close[-1]
    if any(
        hypot(r.along - last.along, r.across - last.across) > r152.SPEED_TOLERANCE for r in close
    ):
        return "the target's speed was not steady"
    if not abs(last.impact_offset) <= r152.LARGEST_OFFSET + _OFFSET_RESOLUTION:
        return f"the point of impact was more than {r152.LARGEST_OFFSET:g} m off centre"
    across, (slowest, fastest) = abs(last.across), r152.BICYCLE_SPEEDS
    if target == "car":
        as_stated = last.along > -_SPEED_RESOLUTION and across < r152.SPEED_TOLERANCE
    elif target == "pedestrian":
        as_stated = (
            abs(last.along) < 0.1 * across <= 0.1 * (r152.PEDESTRIAN_SPEED + _SPEED_RESOLUTION)
        )
    else:
        as_stated = abs(last.along) < 0.1 * across
        as_stated &= slowest - r152.BICYCLE_TOLERANCE <= across <= fastest + r152.BICYCLE_TOLERANCE
    return "" if as_stated else f"the {target} did not move as the regulation states"
