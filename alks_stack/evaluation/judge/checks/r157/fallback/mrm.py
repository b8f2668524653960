"""R157 5.5: the minimum risk manoeuvre and what follows it. R79 judges its lane changes."""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from math import hypot

from alks_stack.core import topics
from alks_stack.core.regulations.r157_handover import MRM_DECELERATION
from alks_stack.core.types.system import Mode
from alks_stack.core.types.vehicle import Source
from alks_stack.evaluation.judge.drive import Drive, Frame
from alks_stack.evaluation.judge.justification.demand_triggers import severe_failure
from alks_stack.evaluation.judge.metrics.episodes import (
    Episode,
    at_standstill,
    check_longest_lapse,
    episodes_where,
    fresh_message,
    mode_episodes,
    supervised_frames,
)
from alks_stack.evaluation.judge.verdict import Check, Clause

BRAKING = Clause("R157", "5.5.1", "deceleration demanded in the MRM", "m/s²")
HAZARDS = Clause("R157", "5.5.1", "MRM without hazard lights or indicator for", "s")
STOPS = Clause("R157", "5.5.2", "duration of the MRM", "s")
ENDING = Clause("R157", "5.5.3", "the MRM ends only at standstill or by the driver")
GOES_OFF = Clause("R157", "5.5.4", "still on after the MRM has stopped for", "s")
HAZARDS_STAY = Clause("R157", "5.5.4", "hazard lights off after the MRM for", "s")
STAYS = Clause("R157", "5.5.4", "travel after the MRM without the driver", "m")
LOCK_OUT = Clause("R157", "5.5.5", "no reactivation before a new start cycle")

# Ours: the regulation sets no figures for these.
_LONGEST_MRM = 90.0  # s
_OFF_WITHIN = 1.0  # s
_CREEP = 0.1  # m
_PRESSING_NEED = 2.0  # m/s² that a lead must call for to excuse firmer braking


def check(drive: Drive) -> Iterator[Check]:
    if not any(frame.mode is Mode.MRM for frame in drive.engaged):
        return
    frames = supervised_frames(drive)
    stops = [episode for episode in mode_episodes(frames) if episode.mode is Mode.MRM]
    yield from _braking(drive)
    yield from check_longest_lapse(
        HAZARDS,
        frames,
        lambda frame: frame.mode is Mode.MRM and fresh_message(frame, topics.COMMAND) is not None,
        lambda frame: (c := frame.get(topics.COMMAND)) and (c.hazard or c.indicator),
    )
    for stop in stops:
        yield STOPS.at_most(stop.duration, _LONGEST_MRM, stop.start)
        if rests := episodes_where(stop.frames, at_standstill):
            yield GOES_OFF.at_most(max(r.duration for r in rests), _OFF_WITHIN, rests[0].start)
        if stop.after:
            yield from _afterwards(stop, stop.after, [f for f in frames if f.t >= stop.end])


def _braking(drive: Drive) -> Iterator[Check]:
    """Checks the deceleration of an MRM.

    An emergency, a lead that calls for more, and the driver's own braking are left out.
    """
    demands = []
    for frame, view in zip(drive.frames, drive.views, strict=True):
        command, cabin = fresh_message(frame, topics.COMMAND), frame.get(topics.CABIN)
        if frame.mode is not Mode.MRM or command is None or at_standstill(frame):
            continue
        lead, speed = view.lead, frame.ego.speed
        pressed = lead and speed**2 - lead.speed * abs(lead.speed) > 2 * _PRESSING_NEED * (
            lead.gap - speed - 3.0
        )
        forced = command.emergency or command.source is Source.AEBS or pressed
        if not (forced or (cabin and cabin.brake_pedal > 0)):
            demands.append((-command.accel, frame))
    if demands:
        braking, frame = max(demands, key=lambda demand: demand[0])
        if braking > MRM_DECELERATION and severe_failure(drive, frame):
            limit = drive.config.vehicle.peak_deceleration
            yield BRAKING.at_most(braking, limit, frame.t, "after a severe failure")
        else:
            yield BRAKING.at_most(braking, MRM_DECELERATION, frame.t)


def _afterwards(stop: Episode, end: Frame, rest: Sequence[Frame]) -> Iterator[Check]:
    cabin, began = end.get(topics.CABIN), stop.frames[0].get(topics.CABIN)
    cycle = began.start_cycle if began else 0
    by_driver = cabin is not None and (cabin.hands_on_wheel or cabin.start_cycle != cycle)
    yield ENDING.holds(end.mode is Mode.OFF and (at_standstill(end) or by_driver), end.t)

    same_cycle = [f for f in rest if (c := f.get(topics.CABIN)) is None or c.start_cycle == cycle]
    again = next((frame for frame in same_cycle if frame.mode is Mode.ACTIVE), None)
    asked = any(c.alks_button for f in same_cycle if (c := f.get(topics.CABIN)))
    yield LOCK_OUT.holds(again is None, (again or end).t, "" if asked else "it was never asked for")

    def untouched(frame: Frame, control: str) -> bool:
        return frame.mode is Mode.OFF and not getattr(frame.get(topics.CABIN), control, False)

    yield from check_longest_lapse(
        HAZARDS_STAY,
        list(takewhile(lambda frame: untouched(frame, "hazard_button"), rest)),
        lambda frame: fresh_message(frame, topics.COMMAND),
        lambda frame: (command := frame.get(topics.COMMAND)) and command.hazard,
    )
    waiting = list(takewhile(lambda frame: untouched(frame, "accelerator"), rest))
    if waiting and at_standstill(end) and not by_driver:
        moved = max(hypot(f.ego.x - end.ego.x, f.ego.y - end.ego.y) for f in waiting)
        yield STAYS.at_most(moved, _CREEP, waiting[-1].t)
