"""The public ALKS scenarios, one seed each; benchmarks/asam.py runs five."""

import pytest
from support.driving import failures, had_emergency

from alks_stack.evaluation.runs.closed_loop import RunRequest, run

CALM = ["4_1_1", "4_1_2", "4_1_3", "4_2_1", "4_2_2", "4_3_1", "4_6_1", "4_6_2"]
CRITICAL = ["4_2_3", "4_2_4", "4_3_2", "4_4_1", "4_4_2", "4_5_1", "4_5_2"]


@pytest.mark.parametrize("number", CALM + CRITICAL)
def test_it_triggers_and_passes_without_contact(asam_scenario, number):
    result = run(RunRequest(asam_scenario(number)))
    assert not failures(result)
    assert not result.collision
    assert result.drive.engaged[0].t <= 3.1
    assert not (number in CALM and had_emergency(result))
