"""R157 5.4, 6.1.2, 6.2.3 and 6.3.4: when a demand comes, and how it runs."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from alks_stack.core import topics
from alks_stack.core.regulations.r157_handover import (
    ESCALATION_TIME,
    HAZARD_DELAY,
    LEAST_DEMAND_TIME,
)
from alks_stack.core.types.system import Mode
from alks_stack.evaluation.judge.drive import Drive, Frame
from alks_stack.evaluation.judge.justification.demand_causes import fallbacks
from alks_stack.evaluation.judge.justification.demand_triggers import (
    DemandTrigger,
    demand_triggers,
    severe_failure,
)
from alks_stack.evaluation.judge.justification.needless import needless_stops
from alks_stack.evaluation.judge.metrics.episodes import (
    FAULT_DETECTION_TIME,
    Episode,
    at_standstill,
    check_longest_lapse,
    episodes_where,
    fresh_message,
    mode_episodes,
    supervised_frames,
)
from alks_stack.evaluation.judge.verdict import Check, Clause

ACTIVATION = Clause("R157", "6.2.3", "activated only on request, with every condition met")
FAILURE_SHOWN = Clause("R157", "6.4.1", "failure not shown for", "s")
CAUSE = Clause("R157", "5.4.1", "a demand or an MRM has a cause")
KEEPS_DRIVING = Clause("R157", "5.4.3", "stops during a demand only if the situation requires it")
HAZARDS = Clause("R157", "5.4.3.1", "standing in a demand without hazard lights for", "s")
ESCALATION = Clause("R157", "5.4.3.2", "demand not escalated for", "s")
STANDS = Clause("R157", "5.4.4", "a demand ends only by deactivation or the MRM")
DEMAND_TIME = Clause("R157", "5.4.4.1", "time from the demand to the MRM", "s")
MRM_FOLLOWS = Clause("R157", "5.4.4.1", "unanswered demand without an MRM for", "s")

_UNVERIFIABLE = "a real failure of the system shows only in its own messages"
_EMERGENCY_ALLOWANCE = 8.0  # s by which an emergency manoeuvre may put off the MRM


def check(drive: Drive) -> Iterator[Check]:
    frames = supervised_frames(drive) if drive.engaged else []
    if not frames:
        return
    episodes = mode_episodes(frames)
    found = [
        (trigger, episodes_where(frames, trigger.present)) for trigger in demand_triggers(drive)
    ]
    found = [(trigger, periods) for trigger, periods in found if periods]
    yield from _activations(episodes, [trigger for trigger, _ in found])
    for trigger, periods in found:
        yield from _demand_delay(trigger, periods, frames)
    yield from _cause(drive)
    yield from _time_to_mrm(drive, episodes)
    demands = [episode for episode in episodes if episode.mode is Mode.TRANSITION]
    if demands:
        yield from _during_demand(drive, frames, demands)


def _activations(episodes: list[Episode], occurring: list[DemandTrigger]) -> Iterator[Check]:
    for episode in episodes:
        first, before = episode.frames[0], episode.before
        if episode.mode is not Mode.ACTIVE or before is None or before.mode is not Mode.OFF:
            continue
        cabins = first.get(topics.CABIN), before.get(topics.CABIN)
        unmet = [t.name for t in occurring if t.present(first) and t.present(before)]
        if not any(cabin and cabin.alks_button for cabin in cabins):
            unmet.append("no request")
        yield ACTIVATION.holds(not unmet, first.t, f"despite {', '.join(unmet)}" if unmet else "")


def _demand_delay(
    trigger: DemandTrigger, periods: list[Episode], frames: Sequence[Frame]
) -> Iterator[Check]:
    delays = [
        (
            round(next((f.t for f in s.frames if f.mode is not Mode.ACTIVE), s.end) - s.start, 6),
            s.start,
        )
        for s in periods
        if s.before and s.before.mode is Mode.ACTIVE
    ]
    if delays:
        delay, time = max(delays)
        clause = Clause("R157", trigger.clause, f"still active after {trigger.name} for", "s")
        yield clause.at_most(delay, trigger.allowance, time)
    if trigger.failure:
        yield from check_longest_lapse(
            FAILURE_SHOWN,
            frames,
            lambda frame: frame.mode and trigger.present(frame),
            lambda frame: (hmi := frame.get(topics.HMI)) and hmi.failure,
            max(trigger.allowance, FAULT_DETECTION_TIME),
        )


def _cause(drive: Drive) -> Iterator[Check]:
    if not (found := fallbacks(drive)):
        return
    worst = min(found, key=lambda fallback: bool(fallback.cause))
    time = drive.frames[worst.frames.start].t
    if worst.cause or not drive.measured:
        nothing = "nothing on the road, in the vehicle or among the injected faults called for it"
        yield CAUSE.holds(bool(worst.cause), time, worst.cause or nothing)
    else:
        yield CAUSE.not_assessable(_UNVERIFIABLE)


def _time_to_mrm(drive: Drive, episodes: list[Episode]) -> Iterator[Check]:
    for before, episode in pairwise(episodes):
        if episode.mode is not Mode.MRM or before.mode is Mode.OFF:
            continue
        waited = before.duration if before.mode is Mode.TRANSITION else 0.0
        chassis = episode.frames[0].get(topics.CHASSIS)
        if waited >= LEAST_DEMAND_TIME or not severe_failure(drive, episode.frames[0]):
            yield DEMAND_TIME.at_least(waited, LEAST_DEMAND_TIME, episode.start)
        elif drive.measured and not (chassis and chassis.severe_failure):
            yield DEMAND_TIME.not_assessable(_UNVERIFIABLE)
        else:
            yield DEMAND_TIME.at_least(waited, 0.0, episode.start, "a severe failure (5.4.4.1.1)")


def _during_demand(
    drive: Drive, frames: Sequence[Frame], demands: list[Episode]
) -> Iterator[Check]:
    withdrawn = [d for d in demands if d.after and d.after.mode is Mode.ACTIVE]
    yield STANDS.holds(not withdrawn, (withdrawn or demands)[0].end)
    longest = max(demands, key=lambda demand: demand.duration)
    declared = drive.config.supervisor.demand_time
    if longest.duration > declared:
        emergency = any(c.emergency for f in longest.frames if (c := f.get(topics.COMMAND)))
        limit = declared + (_EMERGENCY_ALLOWANCE if emergency else FAULT_DETECTION_TIME)
        yield MRM_FOLLOWS.at_most(longest.duration, limit, longest.start)
    yield from check_longest_lapse(
        ESCALATION,
        frames,
        lambda frame: frame.mode is Mode.TRANSITION,
        lambda f: (hmi := f.get(topics.HMI)) and hmi.escalated and (hmi.haptic or at_standstill(f)),
        ESCALATION_TIME,
    )
    yield from check_longest_lapse(
        HAZARDS,
        frames,
        lambda frame: frame.mode is Mode.TRANSITION and at_standstill(frame),
        lambda frame: (command := fresh_message(frame, topics.COMMAND)) and command.hazard,
        HAZARD_DELAY,
    )
    stops = (stop.start for stop in needless_stops(drive))
    needless = next((t for t in stops if any(d.start <= t < d.end for d in demands)), None)
    yield KEEPS_DRIVING.holds(needless is None, demands[0].start if needless is None else needless)
