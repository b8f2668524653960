"""R157 5.4, 6.1.2, 6.2.3 and 6.3.4: when a demand comes, and how it runs."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import hypot

from alks_stack.assess.judge.drive import Drive, Frame
from alks_stack.assess.judge.episodes import (
    NOTICE_TIME,
    Episode,
    by_mode,
    current,
    longest_lapse,
    standing,
    supervised,
    where,
)
from alks_stack.assess.judge.troubles import Trouble, severe_failure, troubles
from alks_stack.assess.judge.verdict import Check, Clause
from alks_stack.core import topics
from alks_stack.core.types.system import Mode
from alks_stack.regulations.r157_handover import ESCALATION_TIME, HAZARD_DELAY, LEAST_DEMAND_TIME

ACTIVATION = Clause("R157", "6.2.3", "activated only on request, with every condition met")
FAILURE_SHOWN = Clause("R157", "6.4.1", "failure not shown for", "s")
KEEPS_DRIVING = Clause("R157", "5.4.3", "stops during a demand only if the situation requires it")
HAZARDS = Clause("R157", "5.4.3.1", "standing in a demand without hazard lights for", "s")
ESCALATION = Clause("R157", "5.4.3.2", "demand not escalated for", "s")
STANDS = Clause("R157", "5.4.4", "a demand ends only by deactivation or the MRM")
DEMAND_TIME = Clause("R157", "5.4.4.1", "time from the demand to the MRM", "s")
MRM_FOLLOWS = Clause("R157", "5.4.4.1", "unanswered demand without an MRM for", "s")

_OBSTRUCTED = 25.0  # m within which something explains a stop
_EMERGENCY_ALLOWANCE = 8.0  # s by which an emergency manoeuvre may put off the MRM


def check(drive: Drive) -> Iterator[Check]:
    frames = supervised(drive) if drive.engaged else []
    if not frames:
        return
    episodes = by_mode(frames)
    found = [(trouble, where(frames, trouble.present)) for trouble in troubles(drive)]
    found = [(trouble, spells) for trouble, spells in found if spells]
    yield from _activations(episodes, [trouble for trouble, _ in found])
    for trouble, spells in found:
        yield from _answer(trouble, spells, frames)
    yield from _waits(drive, episodes)
    demands = [episode for episode in episodes if episode.mode is Mode.TRANSITION]
    if demands:
        yield from _course(drive, frames, demands)


def _activations(episodes: list[Episode], occurring: list[Trouble]) -> Iterator[Check]:
    for episode in episodes:
        first, before = episode.frames[0], episode.before
        if episode.mode is not Mode.ACTIVE or before is None or before.mode is not Mode.OFF:
            continue
        cabins = first.get(topics.CABIN), before.get(topics.CABIN)
        unmet = [t.name for t in occurring if t.present(first) and t.present(before)]
        if not any(cabin and cabin.alks_button for cabin in cabins):
            unmet.append("no request")
        yield ACTIVATION.holds(not unmet, first.t, f"despite {', '.join(unmet)}" if unmet else "")


def _answer(trouble: Trouble, spells: list[Episode], frames: Sequence[Frame]) -> Iterator[Check]:
    delays = [
        (
            round(next((f.t for f in s.frames if f.mode is not Mode.ACTIVE), s.end) - s.start, 6),
            s.start,
        )
        for s in spells
        if s.before and s.before.mode is Mode.ACTIVE
    ]
    if delays:
        delay, time = max(delays)
        clause = Clause("R157", trouble.clause, f"still active after {trouble.name} for", "s")
        yield clause.at_most(delay, trouble.allowance, time)
    if trouble.failure:
        yield from longest_lapse(
            FAILURE_SHOWN,
            frames,
            lambda frame: frame.mode and trouble.present(frame),
            lambda frame: (hmi := frame.get(topics.HMI)) and hmi.failure,
            max(trouble.allowance, NOTICE_TIME),
        )


def _waits(drive: Drive, episodes: list[Episode]) -> Iterator[Check]:
    for before, episode in pairwise(episodes):
        if episode.mode is not Mode.MRM or before.mode is Mode.OFF:
            continue
        waited = before.duration if before.mode is Mode.TRANSITION else 0.0
        if waited < LEAST_DEMAND_TIME and severe_failure(drive, episode.frames[0]):
            yield DEMAND_TIME.at_least(waited, 0.0, episode.start, "a severe failure (5.4.4.1.1)")
        else:
            yield DEMAND_TIME.at_least(waited, LEAST_DEMAND_TIME, episode.start)


def _course(drive: Drive, frames: Sequence[Frame], demands: list[Episode]) -> Iterator[Check]:
    withdrawn = [d for d in demands if d.after and d.after.mode is Mode.ACTIVE]
    yield STANDS.holds(not withdrawn, (withdrawn or demands)[0].end)
    longest = max(demands, key=lambda demand: demand.duration)
    declared = drive.config.supervisor.demand_time
    if longest.duration > declared:
        emergency = any(c.emergency for f in longest.frames if (c := f.get(topics.COMMAND)))
        limit = declared + (_EMERGENCY_ALLOWANCE if emergency else NOTICE_TIME)
        yield MRM_FOLLOWS.at_most(longest.duration, limit, longest.start)
    yield from longest_lapse(
        ESCALATION,
        frames,
        lambda frame: frame.mode is Mode.TRANSITION,
        lambda f: (hmi := f.get(topics.HMI)) and hmi.escalated and (hmi.haptic or standing(f)),
        ESCALATION_TIME,
    )
    yield from longest_lapse(
        HAZARDS,
        frames,
        lambda frame: frame.mode is Mode.TRANSITION and standing(frame),
        lambda frame: (command := current(frame, topics.COMMAND)) and command.hazard,
        HAZARD_DELAY,
    )
    stops = [stop for demand in demands for stop in where(demand.frames, standing) if stop.before]
    needless = [stop for stop in stops if not _has_to_stop(stop.frames[0])]
    yield KEEPS_DRIVING.holds(not needless, needless[0].start if needless else demands[0].start)


def _has_to_stop(frame: Frame) -> bool:
    ego, chassis, cabin = frame.ego, frame.get(topics.CHASSIS), frame.get(topics.CABIN)
    if (chassis and chassis.collision) or (cabin and cabin.brake_pedal > 0):
        return True
    conditions, world = frame.get(topics.CONDITIONS), frame.get(topics.WORLD)
    events = (*(conditions.events if conditions else ()), *(world.map_events if world else ()))
    return any(event.own_lane and event.distance < _OBSTRUCTED for event in events) or any(
        hypot(body.x - ego.x, body.y - ego.y) < _OBSTRUCTED + body.length for body in frame.others
    )
