"""Whether a built-in test of the ALKS took place at all.

Its condition `situation` names the clauses of R157 that it is meant to bring up.
"""

from collections.abc import Iterator, Sequence
from math import inf

from alks_stack.core.types.system import Mode
from alks_stack.evaluation.judge.drive import Drive
from alks_stack.evaluation.judge.justification.demand_causes import fallbacks
from alks_stack.evaluation.judge.metrics.episodes import indices_between, mode_episodes
from alks_stack.evaluation.judge.verdict import Check, Clause, clause_key

_SUSTAINED = ("5.2.1", "5.2.3.3")  # tests of these last for the whole run, not for one encounter
_LAST_MOMENTS = 2.0  # s (ours) of such a test in which the system may be off
_OUTLASTS = 0.5  # s (ours) for which the ALKS must drive on after what a check measured


def unmet_conditions(drive: Drive, checks: Sequence[Check]) -> Iterator[Check]:
    """An invalid check for each way in which the tested situation did not occur."""
    if "situation" not in drive.test or not drive.engaged:
        return
    left = _early_exit_time(drive)
    for clause in str(drive.test["situation"]).split():
        conditions = Clause("R157", clause, "test conditions met")
        own = [
            c
            for c in checks
            if clause_key(c) == clause_key(conditions) and c.verdict in ("pass", "fail")
        ]
        if left is not None and not (
            _lasted(drive, left) if clause in _SUSTAINED else _encounter_over_by(drive, own, left)
        ):
            end, began = drive.frames[-1].t, drive.engaged[0].t
            to_go = f"{(end - left) / (end - began):.0%} of the test to go"
            yield conditions.invalid(f"the ALKS stopped driving at {left:g} s, with {to_go}")
            return
        if not own:
            yield conditions.invalid(f"nothing happened that R157 {clause} applies to")


def disturbed_by_added_events(drive: Drive, expected: Sequence[Check]) -> str:
    """How the user's events disturbed a scripted test and voided its expectations, or "".

    The regulation's own checks still judge such a run.
    """
    if not drive.added:
        return ""
    first = min(drive.added, key=lambda event: event.stamp)
    event = f"the added event {first.stamp:g}:{first.name}"
    missed = [check for check in expected if check.verdict == "fail"]
    if missed and all(check.time is None or check.time >= first.stamp for check in missed):
        return f"after {event}, the test did not take its course ({missed[0].subject})"
    # The modes may be the expected ones all the same, though not for the test's reason.
    added = {(each.name, each.argument) for each in drive.added}
    due = min(
        (each.stamp for each in drive.injections if (each.name, each.argument) not in added),
        default=-inf,
    )
    active = (episode for episode in mode_episodes(drive.frames) if episode.mode is Mode.ACTIVE)
    left = next((episode.end for episode in active), inf)
    if first.stamp <= left < due:
        return f"after {event}, the ALKS stopped driving at {left:g} s, before the test began"
    return ""


def _early_exit_time(drive: Drive) -> float | None:
    """When the ALKS went off or began an MRM, unless a contact or the test's traffic made it."""
    frames = drive.frames
    end = drive.collisions[0].frame if drive.collisions else len(frames)
    began = next(index for index, frame in enumerate(frames) if frame.mode)
    left = next((i for i in range(began, end) if frames[i].mode in (Mode.OFF, Mode.MRM)), None)
    if left is None or (not drive.injections and any(left in f.frames for f in fallbacks(drive))):
        return None
    return frames[left].t


def _lasted(drive: Drive, left: float) -> bool:
    """Whether the ALKS drove for most of the test, and its MRM for what remained."""
    began, end = drive.engaged[0].t, drive.frames[-1].t
    after = (drive.frames[index] for index in indices_between(drive.frames, left))
    off = next((frame.t for frame in after if frame.mode is Mode.OFF), end)
    return left - began >= end - left and end - off <= _LAST_MOMENTS


def _encounter_over_by(drive: Drive, checks: Sequence[Check], time: float) -> bool:
    """Whether the encounter had begun by then, and the system was still on at the least gap."""
    closest = min(drive.encounters, key=lambda encounter: encounter.clearance, default=None)
    came_up = any(check.time is not None and check.time + _OUTLASTS <= time for check in checks)
    return came_up and (closest is None or drive.frames[closest.frame].mode is not Mode.OFF)
