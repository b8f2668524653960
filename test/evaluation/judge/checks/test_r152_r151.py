"""Each check of R152 and R151 fails on a drive whose signals or motion have been spoilt."""

from dataclasses import replace
from functools import cache

import pytest
from support.assist import manual_run

from alks_stack.core.topics import AEBS_STATUS, BSIS_STATUS, COMMAND
from alks_stack.core.types.assist import AebsState, BsisState
from alks_stack.evaluation.catalogue.proving_ground import MARK
from alks_stack.evaluation.judge import judge
from alks_stack.evaluation.judge.checks.r151 import controls as r151_controls
from alks_stack.evaluation.judge.checks.r151 import signal
from alks_stack.evaluation.judge.checks.r152 import controls as r152_controls
from alks_stack.evaluation.judge.checks.r152 import false_reaction, impact
from alks_stack.evaluation.judge.verdict import Clause
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.simulation.traffic import scripted

CAR = "r152-6.4-standing-car-highest"


@cache
def drive_of(name):
    return run(RunRequest(name)).drive


def signals(topic, when=lambda _now, _message: True, **fields):
    def spoil(frame):
        message = frame.get(topic)
        if message is None or not when(frame.t, message):
            return frame
        return frame._replace(messages={**frame.messages, topic: message._replace(**fields)})

    return spoil


def after(time):
    return lambda now, _message: now >= time


def others(**shifts):
    def shifted(body):
        return body._replace(**{name: getattr(body, name) + by for name, by in shifts.items()})

    return lambda frame: frame._replace(others=tuple(map(shifted, frame.others)))


def slower(frame):
    return frame._replace(ego=frame.ego._replace(vx=0.8 * frame.ego.vx, vy=0.8 * frame.ego.vy))


def verdicts(drive, clause):
    return {check.verdict for check in judge(drive) if check[:3] == clause[:3]}


def appendix(subject):
    return Clause("R152", "Annex 3, appendix 2", subject)


NO_WARNING = signals(AEBS_STATUS, lambda _, s: s.state is AebsState.WARNING, state=AebsState.IDLE)
NO_SIGNAL = signals(BSIS_STATUS, state=BsisState.IDLE)
INFORMING = signals(BSIS_STATUS, state=BsisState.INFORMATION)
STILL_BRAKING = signals(AEBS_STATUS, after(3.0), state=AebsState.BRAKING)
OFF = signals(AEBS_STATUS, after(1.0), deactivated=True)

# fmt: off
BROKEN = [
    (CAR, NO_WARNING, Clause("R152", "5.2.1.1", "warning before braking")),
    (CAR, signals(AEBS_STATUS, acoustic=False), impact.MODES),
    (CAR, signals(COMMAND, accel=-4.9), impact.DEMAND._replace(clause="5.2.1.2")),
    ("r152-5.3.2-kick-down", STILL_BRAKING, r152_controls.INTERRUPTED),
    ("r152-5.3.2-steering", signals(AEBS_STATUS, after(2.0), state=AebsState.WARNING),
     r152_controls.INTERRUPTED),
    ("r152-5.4.1-one-press", OFF, r152_controls.SWITCHED_OFF),
    ("r152-5.4.1-too-fast", signals(AEBS_STATUS, after(1.3), deactivated=True),
     r152_controls.SWITCHED_OFF),
    ("r152-5.4.1-switched-off", OFF, r152_controls.REINSTATED),
    ("r152-5.4.2-special-use", signals(AEBS_STATUS, deactivated=False), r152_controls.SHOWN),
    ("r152-5.4.2-special-use", OFF, r152_controls.ENDED),
    ("r152-5.4.4-beside-the-alks", signals(AEBS_STATUS, state=AebsState.IDLE),
     r152_controls.BESIDE),
    ("r152-5.5-sensor-blind", signals(AEBS_STATUS, failure=False), r152_controls.FAILURE),
    ("r152-false-kerb-right",
     signals(AEBS_STATUS, lambda now, _: 3.99 < now < 4.01, state=AebsState.WARNING),
     false_reaction.SILENT),
    ("r151-table-3", signals(BSIS_STATUS, lambda now, _: now < 7.8, state=BsisState.IDLE),
     signal.LINE_C),
    ("r151-table-3", INFORMING, signal.LINE_D),
    ("r151-combination", NO_SIGNAL, signal.CHOSEN),
    ("r151-static-crossing", NO_SIGNAL, signal.CROSSING),
    ("r151-static-passing", NO_SIGNAL, signal.PASSING),
    ("r151-false-parked-cars", INFORMING, signal.SILENT),
    ("r151-warning", INFORMING, signal.WARNING),
    ("r151-warning", signals(BSIS_STATUS, state=BsisState.WARNING), signal.WARNING),
    ("r151-warning-off", NO_SIGNAL, signal.ALONGSIDE),
    ("r151-warning-off", signals(BSIS_STATUS, after(1.0), warning_off=True),
     r151_controls.REINSTATED),
    ("r151-failure", signals(BSIS_STATUS, failure=False), r151_controls.FAILURE),
    ("r151-soiling", signals(BSIS_STATUS, unavailable=False), r151_controls.SOILED),
    ("r151-soiling", signals(BSIS_STATUS, unavailable=True), r151_controls.RETURNED),
]
UNMET = [
    (CAR, others(y=0.3), impact.CONDITIONS),
    ("r152-6.7-bicycle-highest", others(vy=1.0), impact.CONDITIONS),
    ("r152-false-roadworks-right", others(x=15.0), appendix("TTC when the turn began")),
    ("r152-false-roadworks-right", others(y=-20.0), false_reaction.MANOEUVRE),
    ("r152-false-junction-right", others(x=3.0), appendix("TTC when the overlap ended")),
    ("r152-false-junction-right", slower, appendix("approach speed")),
    ("r152-false-junction-right", slower, appendix("speed when the turn began")),
    ("r152-false-junction-right", slower, appendix("speed when the overlap ended")),
    ("r152-false-junction-right", OFF, false_reaction.AEBS_READY),
    ("r152-false-lead-turns-off-right", others(vx=1.0), appendix("the lead's speed")),
    ("r152-false-standing-pedestrian-right", others(y=-0.3), false_reaction.PASSED_AT),
    ("r151-table-3", others(x=2.0), signal.CONDITIONS),
    ("r151-combination", others(y=-3.0), signal.CONDITIONS),
    ("r151-static-passing", others(y=0.5), signal.CONDITIONS),
    ("r151-false-parked-cars", signals(BSIS_STATUS, failure=True), signal.CONDITIONS),
]
# fmt: on
SPOILT = [(*row, "fail") for row in BROKEN] + [(*row, "invalid") for row in UNMET]


@pytest.mark.parametrize(
    ("name", "spoil", "clause", "verdict"),
    SPOILT,
    ids=[f"{name}: {clause.subject}" for name, _, clause, _ in SPOILT],
)
def test_a_check_that_passes_does_not_once_the_drive_is_spoilt(name, spoil, clause, verdict):
    drive = drive_of(name)
    assert verdicts(drive, clause) == {"pass"}
    assert verdicts(replace(drive, frames=list(map(spoil, drive.frames))), clause) == {verdict}


@pytest.mark.parametrize(
    ("name", "clause", "limit"),
    [
        (CAR, "5.2.1.4", 35),
        ("r152-6.5-slower-car-highest", "5.2.1.4", 0),
        ("r152-6.6-pedestrian-highest", "5.2.2.4", 35),
        ("r152-6.7-bicycle-highest", "5.2.3.4", 40),
    ],
)
def test_without_the_aebs_the_impact_speed_fails_its_row(name, clause, limit):
    result = run(RunRequest(name, settings={"aebs_enabled": False}))
    row = next(check for check in result.checks if check.clause == clause)
    assert (row.verdict, row.limit) == ("fail", limit)
    assert row.measured == pytest.approx(40 if "slower" in name else 60, abs=0.2)


def test_a_collision_outside_the_tables_fails():
    result = run(RunRequest(CAR, {"ego_kph": "120"}))
    assert verdicts(result.drive, impact.COLLISION) == {"fail"}


@pytest.mark.parametrize(("speed", "expected"), [(0.0, set()), (3.0, {"fail"})])
def test_a_car_that_backs_into_us_counts_unless_we_stood_anyway(speed, expected):
    def script(ground):
        car = ground.actor("Target", scripted.CAR, scripted.moving(MARK + 12.0, -2.5), 0.0)
        return ground.straight(MARK, speed, [car], 5.0)

    result = manual_run(script)
    assert result.collision
    assert verdicts(result.drive, impact.COLLISION) == expected


def test_a_test_of_a_control_that_was_never_used_is_invalid():
    drive = replace(drive_of(CAR), test={"aebs_controls": "5.3.2"})
    assert verdicts(drive, Clause("R152", "5.3.2", "test conditions met")) == {"invalid"}
