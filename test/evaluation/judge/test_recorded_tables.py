"""Recorded drives that once passed an audit."""

from pathlib import Path

import pytest

from alks_stack import api
from alks_stack.evaluation.judge.checks.r157.driving_task.distance import TOO_CLOSE

TABLES = Path(__file__).with_name("tables")


@pytest.mark.parametrize(
    ("table", "options", "subjects"),
    [
        ("late_off", {}, {"preventable collisions", "least gap to a braking lead"}),
        ("tailgate", {}, {"time to restore a distance that another cut", TOO_CLOSE.subject}),
        ("phantom", {}, {"preventable collisions", "needless braking", "needless stops"}),
        ("gap62", {"profile": "alks130", "config": "france"}, {"following distance"}),
    ],
)
def test_bad_driving_fails(tmp_path, table, options, subjects):
    outcome = api.audit(TABLES / f"{table}.csv", out=tmp_path / "audit", **options)
    assert outcome.verdict == "fail"
    assert {check.subject for check in outcome.checks if check.verdict == "fail"} == subjects
