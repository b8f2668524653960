"""R152 5.3.2, 5.4 and 5.5: interruption, deactivation and the failure signal."""

from collections.abc import Iterator

from alks_stack.core.regulations.r152 import SWITCH_OFF_SPEED
from alks_stack.core.topics import AEBS_STATUS, CABIN, CHASSIS
from alks_stack.core.types.assist import AebsState
from alks_stack.evaluation.judge.drive import Drive, Frame
from alks_stack.evaluation.judge.metrics.approach import aebs_state
from alks_stack.evaluation.judge.metrics.reactions import (
    CONTROL_DELAY,
    FAULT_DELAY,
    injection_times,
    message_pairs,
    require_clause,
    response_time_check,
)
from alks_stack.evaluation.judge.verdict import Check, Clause

INTERRUPTED = Clause("R152", "5.3.2", "time from kick-down or steering until it ends", "s")
SWITCHED_OFF = Clause("R152", "5.4.1", "switched off only by two presses, at up to 10 km/h")
REINSTATED = Clause("R152", "5.4.1", "time from a new start cycle until it is on again", "s")
SHOWN = Clause("R152", "5.4.2", "time until automatic deactivation shows", "s")
ENDED = Clause("R152", "5.4.2", "time from the end of its cause until deactivation ends", "s")
BESIDE = Clause("R152", "5.4.4", "it braked while the ALKS drove, and avoided the collision")
FAILURE = Clause("R152", "5.5", "time from a sensor's failure to the failure signal", "s")

_FLOORED = 0.95  # of the accelerator's travel


def check(drive: Drive) -> list[Check]:
    found = list(_checks(drive)) if drive.config.aebs_enabled else []
    return require_clause(found, "R152", drive.test.get("aebs_controls"))


def _checks(drive: Drive) -> Iterator[Check]:
    torque = drive.config.aebs.steering_torque
    actions, presses, starts = [], [], []
    for before, old, new, after in message_pairs(drive, CABIN):
        kicked = new.accelerator >= _FLOORED > 0.8 > old.accelerator
        if (kicked or abs(new.steering_torque) - abs(old.steering_torque) > torque) and aebs_state(
            before
        ):
            actions.append(after.t)
        if new.aebs_button and not old.aebs_button:
            presses.append(after.t)
        if new.start_cycle != old.start_cycle and _switched_off(before):
            starts.append(after.t)
    yield from response_time_check(
        drive, INTERRUPTED, actions, AEBS_STATUS, lambda s: not s.state, CONTROL_DELAY
    )
    yield from response_time_check(
        drive, REINSTATED, starts, AEBS_STATUS, lambda s: not s.deactivated, CONTROL_DELAY
    )
    if presses:
        yield _switching_off(drive, presses)
    else:
        yield from _automatic(drive)
    if drive.test.get("aebs_controls") == BESIDE.clause and drive.engaged:
        onset = next((f.t for f in drive.engaged if aebs_state(f) is AebsState.BRAKING), None)
        yield BESIDE.holds(onset is not None and not drive.collisions, onset)
    faults = injection_times(drive, "sensor_blind", "all_sensors_lost")
    yield from response_time_check(
        drive, FAILURE, faults, AEBS_STATUS, lambda s: s.failure, FAULT_DELAY
    )


def _has_cause(frame: Frame) -> bool:
    chassis = frame.get(CHASSIS)
    return chassis is not None and (chassis.special_use or chassis.stability_control_off)


def _switched_off(frame: Frame) -> bool:
    status = frame.get(AEBS_STATUS)
    return status is not None and status.deactivated and not _has_cause(frame)


def _switching_off(drive: Drive, presses: list[float]) -> Check:
    for _, old, _, frame in message_pairs(drive, AEBS_STATUS):
        if _switched_off(frame) and not old.deactivated:
            twice = sum(time <= frame.t for time in presses) >= 2
            if not twice or abs(frame.ego.speed) > SWITCH_OFF_SPEED:
                return SWITCHED_OFF.holds(False, frame.t)
    return SWITCHED_OFF.holds(True, presses[-1])


def _automatic(drive: Drive) -> Iterator[Check]:
    if not any(map(_has_cause, drive.frames)):
        return
    edges = [
        (b.t, _has_cause(b))
        for a, _, _, b in message_pairs(drive, CHASSIS)
        if _has_cause(a) != _has_cause(b)
    ]
    begins, ends = [t for t, cause in edges if cause], [t for t, cause in edges if not cause]
    yield from response_time_check(
        drive, SHOWN, begins, AEBS_STATUS, lambda s: s.deactivated, CONTROL_DELAY
    )
    yield from response_time_check(
        drive, ENDED, ends, AEBS_STATUS, lambda s: not s.deactivated, CONTROL_DELAY
    )
