from dataclasses import replace

import pytest
from support.driving import staged_run

from alks_stack.assess.emergencies import emergencies
from alks_stack.core import topics
from alks_stack.sim.scripted import CAR, changing_lane


def with_alarm_at(drive, time):
    def alarmed(frame):
        command = frame.messages[topics.COMMAND]._replace(emergency=True)
        return frame._replace(messages={**frame.messages, topics.COMMAND: command})

    return replace(drive, frames=[alarmed(f) if f.t == time else f for f in drive.frames])


@pytest.mark.parametrize("across", [0.0, 3.5])
def test_an_emergency_behind_a_steady_lead_or_beside_a_standing_car_is_needless(across):
    def script(stage):
        stage.add("Other", CAR, 40.0, 0.0 if across else stage.speed, across=across)
        return 4.0

    drive = staged_run(script).drive
    assert list(emergencies(drive)) == []
    assert [e.needless for e in emergencies(with_alarm_at(drive, 2.0))] == [True]


def test_an_emergency_for_a_close_and_slow_cut_in_is_needed():
    def script(stage):
        stage.add("Other", CAR, 46.0, 2.0, across=changing_lane(3.5, 0.0, 1.4, 2.5))
        return 7.0

    first = next(emergencies(staged_run(script).drive))
    assert (first.needless, first.nearest) == (False, "Other")
