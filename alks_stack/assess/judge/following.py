"""The gap to the lead, and who is answerable when it is too short (R157 5.2.3.3)."""

from itertools import groupby
from math import nan
from typing import NamedTuple

from alks_stack.assess.judge.drive import Drive
from alks_stack.core.types.system import Mode
from alks_stack.core.units import STANDSTILL_SPEED
from alks_stack.regulations.r157_driving import following_distance

# Ours: a gap was cut by another if ordinary driving, as defined here, could not have kept it.
ORDINARY_BRAKING = 2.5  # m/s²
_ORDINARY_DELAY = 1.0  # s to notice and to build that braking up without a jolt
_ARRIVAL_MEMORY = 15.0  # s after which the way that a lead arrived excuses no new breach
RESTORING_TIME = 20.0  # s in which a gap that another has cut must be whole again
_LEAD_BRAKING_MEMORY = 4.0  # s
_LEAD_BRAKING_WINDOW = 0.25  # s


class Gap(NamedTuple):
    """One frame. `gap` is NaN without a lead."""

    gap: float
    least: float  # d_min


class Breach(NamedTuple):
    """An unbroken run of frames in which the system drove closer than d_min."""

    frames: range
    cause: str  # what another road user did; empty if the breach is of our own making


def gaps(drive: Drive) -> list[Gap]:
    national = drive.config.country.time_gap
    return [
        Gap(view.lead.gap if view.lead else nan, following_distance(frame.ego.speed, national))
        for frame, view in zip(drive.frames, drive.views, strict=True)
    ]


def applies(drive: Drive, index: int) -> bool:
    """The rule holds while the system drives, the vehicle moves, and there is a lead."""
    frame = drive.frames[index]
    moving = frame.ego.speed > STANDSTILL_SPEED
    return frame.mode is not Mode.OFF and moving and drive.views[index].lead is not None


def breaches(drive: Drive, series: list[Gap]) -> list[Breach]:
    def too_close(index: int) -> bool:
        return series[index].gap < series[index].least and applies(drive, index)

    runs = [list(run) for short, run in groupby(range(len(series)), too_close) if short]
    return [Breach(range(run[0], run[-1] + 1), _cause(drive, run[0])) for run in runs]


def _cause(drive: Drive, start: int) -> str:
    frames, views = drive.frames, drive.views
    name = _lead_name(drive, start)
    since = start
    while since > 0 and _lead_name(drive, since - 1) == name and frames[since - 1].mode:
        since -= 1
        if frames[start].t - frames[since].t > _ARRIVAL_MEMORY:
            break
    lately = frames[start].t - frames[since].t <= _ARRIVAL_MEMORY
    if lately and _ordinary_driving_falls_short(drive, since):
        arrived = since > 0 and frames[since - 1].mode is not Mode.OFF
        return f"{name} appeared too close" if arrived else "too close at activation"
    recent = [
        (frames[i].t, lead.speed)
        for i in range(since, start + 1)
        if (lead := views[i].lead) and frames[start].t - frames[i].t <= _LEAD_BRAKING_MEMORY
    ]
    for n, (t0, v0) in enumerate(recent):
        t1, v1 = next((p for p in recent[n:] if p[0] - t0 >= _LEAD_BRAKING_WINDOW), recent[-1])
        if v0 - v1 > ORDINARY_BRAKING * max(t1 - t0, 0.1) + 1e-6:
            return f"{name} braked hard"
    return ""


def _lead_name(drive: Drive, index: int) -> str:
    lead = drive.views[index].lead
    return lead.body.name if lead else ""


def _ordinary_driving_falls_short(drive: Drive, since: int) -> bool:
    """Replays the lead's real motion against an ego that starts braking when it appears."""
    frames, name = drive.frames, _lead_name(drive, since)
    speed, gained, last = frames[since].ego.speed, 0.0, frames[since].t
    for index in range(since, len(frames)):
        frame, lead = frames[index], drive.views[index].lead
        if lead is None or lead.body.name != name or speed <= STANDSTILL_SPEED:
            return False
        dt, last = frame.t - last, frame.t
        if frame.t - frames[since].t > _ORDINARY_DELAY:
            speed -= ORDINARY_BRAKING * dt
        gained += (frame.ego.speed - speed) * dt
        if lead.gap + gained < following_distance(speed, drive.config.country.time_gap):
            return True
    return False
