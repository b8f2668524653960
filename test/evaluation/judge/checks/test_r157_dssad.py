import pytest

from alks_stack.core import topics
from alks_stack.core.config import Config
from alks_stack.core.types.events import Event, EventKind, PendingEvents, Reason, StoreStatus
from alks_stack.core.types.system import Mode, SystemState
from alks_stack.core.types.vehicle import VehicleCommand
from alks_stack.evaluation.judge.checks.r157 import dssad as clauses
from alks_stack.evaluation.judge.drive import Drive, Frame

MODES = {1.0: Mode.ACTIVE, 5.0: Mode.TRANSITION, 7.0: Mode.MRM, 9.0: Mode.OFF}
EVENTS = [
    (1.0, EventKind.ACTIVATION, Reason.NONE),
    (2.0, EventKind.EMERGENCY_START, Reason.NONE),
    (3.0, EventKind.EMERGENCY_END, Reason.NONE),
    (5.0, EventKind.TRANSITION_DEMAND, Reason.SYSTEM_FAILURE),
    (7.0, EventKind.MRM_START, Reason.NONE),
    (9.0, EventKind.DEACTIVATION, Reason.MRM_COMPLETE),
]


def failures(events=EVENTS, *, works=lambda _: True, writes=None, kept_for=99.0):
    """The clauses that a scripted supervisor and store break."""
    events = [Event(number, *event) for number, event in enumerate(events, 1)]
    frames, mode, stored = [], Mode.OFF, 0
    for t in (step / 10 for step in range(120)):
        mode = MODES.get(t, mode)
        pending = tuple(e for e in events[stored:] if e.time <= t < e.time + kept_for)
        if pending and (writes or works)(t):
            stored = pending[-1].number
        messages = {
            topics.SYSTEM: SystemState(t, mode),
            topics.COMMAND: VehicleCommand(t, emergency=2.0 <= t < 3.0),
            topics.EVENTS: PendingEvents(t, 1, pending),
            topics.STORE: StoreStatus(t, works(t), 1, stored),
        }
        frames.append(Frame(t, None, (), 0.0, 0.0, mode, messages))
    checks = list(clauses.check(Drive(frames, Config())))
    assert len(checks) == 5
    return [check.subject for check in checks if check.verdict != "pass"]


def test_a_faithful_record_passes():
    assert failures() == []


@pytest.mark.parametrize("omitted", EVENTS, ids=lambda event: event[1].name)
def test_each_omitted_event_is_caught(omitted):
    assert failures([e for e in EVENTS if e is not omitted]) == [clauses.REPORTED.subject]


def test_a_late_time_and_a_missing_reason_are_caught():
    assert failures([*EVENTS[:5], (10.2, *EVENTS[5][1:])]) == [clauses.TIMED.subject]
    assert failures([*EVENTS[:5], (*EVENTS[5][:2], Reason.NONE)]) == [clauses.EXPLAINED.subject]


def test_events_may_wait_for_a_failed_store_but_not_be_dropped():
    assert failures(works=lambda t: t < 4.8) == []
    assert failures(works=lambda t: t < 4.8, kept_for=1.0) == [clauses.STORED.subject]


def test_a_store_that_claims_health_and_acknowledges_nothing_is_caught():
    assert failures(writes=lambda t: t < 8.0) == [clauses.STORED.subject]


def test_activating_or_staying_active_without_a_store_is_caught():
    assert failures(works=lambda t: t > 1.1) == [clauses.OPERATIONAL.subject]
    assert failures(works=lambda t: t < 3.5) == [clauses.OPERATIONAL.subject]
