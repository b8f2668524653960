"""A long recording is judged in parts and thinned, which must change no verdict."""

import csv
import tracemalloc

import numpy as np
import pytest
from support.bags import following, write_bag

from alks_stack import api
from alks_stack.evaluation.audit import AuditRequest, audit, series, thinning, windows
from alks_stack.runtime.recordings.tables.table import read_table
from alks_stack.runtime.recordings.tables.table_text import MAX_BYTES

SECONDS, AT = 900, 500.0


@pytest.fixture
def as_if_long(monkeypatch):
    def shrink(budget=2000, long=0):
        monkeypatch.setattr(thinning, "LONG", long)
        monkeypatch.setattr(series, "BLOCK", 1700)
        monkeypatch.setattr(windows, "BUDGET", budget)

    return shrink


def write_drive(path, change, rate=5, seconds=SECONDS, entities=False):
    """Calm following, to which `change` adds speed and gap by the time from AT."""
    time = np.arange(seconds * rate) / rate
    speed, gap = np.array([[15.0], [32.0]]) + np.random.default_rng(0).normal(
        0, 0.01, (2, len(time))
    )
    more_speed, more_gap = change(np.round(time - AT, 6))
    speed, gap, x = speed + more_speed, gap + more_gap, np.cumsum(speed + more_speed) / rate
    with path.open("w") as file:
        if not entities:
            file.write("time,speed,gap\n")
            np.savetxt(file, np.c_[time, speed, gap], "%.4f", ",")
            return path
        file.write("time,entity,x,y,speed\n")
        np.savetxt(file, np.c_[time, x, speed], "%.4f,Ego,%.4f,0,%.4f")
        np.savetxt(file, np.c_[time, x + gap + 4.6, speed], "%.4f,Van,%.4f,0,%.4f")
    return path


def ramp(t, *points):
    return np.interp(t, points[::2], points[1::2])


CHANGES = {
    "nothing": ("pass", lambda _: (0, 0)),
    "one row too fast": ("fail", lambda t: (1.8 * (t == 0), 0)),
    "a moment too close": ("fail", lambda t: (0, ramp(t, -40, 0, 0, -9.1, 40, 0))),
    "needless braking": ("fail", lambda t: (ramp(t, 0, 0, 1, -7, 20, 0), 100)),
    "a collision": ("fail", lambda t: (0, ramp(t, 0, 0, 11, -32.5, 11.1, 30))),
    "a cut-in that is restored": ("pass", lambda t: (0, ramp(t, -0.01, 0, 0, -14, 14, 0))),
    "a cut-in that stays": ("fail", lambda t: (0, ramp(t, -0.01, 0, 0, -14, 200, 0))),
}


def failures(outcome):
    return {check[:3] for check in outcome.checks if check.verdict == "fail"}


@pytest.mark.parametrize("name", CHANGES)
def test_a_long_table_gets_the_verdicts_of_every_row_at_once(tmp_path, as_if_long, name):
    verdict, change = CHANGES[name]
    path = write_drive(tmp_path / "drive.csv", change)
    whole = api.audit(path)
    assert whole.verdict == verdict
    for budget, long in ((3000, 10**9), (10**9, 0)):
        as_if_long(budget, long)
        parts = api.audit(path)
        assert len(parts.notes) > len(whole.notes)
        assert (failures(parts), parts.collision) == (failures(whole), whole.collision)


@pytest.mark.parametrize("entities", [False, True])
@pytest.mark.parametrize("more", [(1.8, 0), (0, -0.22)])
def test_one_row_in_a_thousand_a_second_is_not_missed(tmp_path, as_if_long, entities, more):
    def change(t):
        row = np.isclose(t + AT, 17.123)
        return more[0] * row, ramp(t + AT, 0, 0, 12, -8.75) + more[1] * row

    as_if_long(windows.BUDGET)
    path = write_drive(tmp_path / "drive.csv", change, 1000, 20, entities)
    result, _ = audit(AuditRequest(path))
    assert 17.123 in [check.time for check in result.checks if check.verdict == "fail"]
    assert len(result.drive.frames) < 2000


@pytest.mark.parametrize("entities", [False, True])
def test_the_files_have_each_frame_once_on_one_path(tmp_path, as_if_long, entities):
    path = write_drive(tmp_path / "drive.csv", CHANGES["nothing"][1], 2, entities=entities)
    as_if_long(1000, 10**9)
    assert "overlapping parts" in api.audit(path, out=tmp_path).notes[-1]
    with (tmp_path / "trace.csv").open() as file:
        ego = [(row["t"], row["x"]) for row in csv.DictReader(file) if row["entity"] == "Ego"]
    steps = np.diff(np.array(ego, float), axis=0)
    assert steps == pytest.approx(np.tile((0.5, 7.5), (2 * SECONDS - 1, 1)), abs=0.05)


def test_a_long_bag_is_judged_in_parts_too(tmp_path, as_if_long):
    path = write_bag(tmp_path, following(20.0, gap=40.0, lead_speed=14.0))
    whole = api.audit(path)
    as_if_long(150)
    parts = api.audit(path)
    assert "overlapping parts" in parts.notes[-1]
    assert failures(parts) >= failures(whole) != set()
    assert "so many road users at a time" in parts.notes[0]


def test_a_row_costs_so_little_memory_that_a_table_at_the_limit_fits(
    tmp_path, as_if_long, monkeypatch
):
    def peak(rows):
        path = tmp_path / "drive.csv"
        path.write_text("time,speed,gap\n" + "".join(f"{n / 1000},15,30\n" for n in range(rows)))
        tracemalloc.start()
        try:
            assert api.audit(path).checks
            return tracemalloc.get_traced_memory()[1], path.stat().st_size
        finally:
            tracemalloc.stop()

    as_if_long()
    monkeypatch.setattr("alks_stack.runtime.recordings.tables.table._BLOCK", 500)
    _, (less, shorter), (more, longer) = peak(100), peak(15_000), peak(45_000)
    assert (more - less) / (longer - shorter) * MAX_BYTES < 1.5e9


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [("0,1\n" * 1001, "limit of 1,000 rows"), ("," * 2**22, "a line of over 1 MiB")],
    ids=["rows", "line"],
)
def test_what_would_not_fit_is_refused(tmp_path, monkeypatch, rows, complaint):
    monkeypatch.setattr("alks_stack.runtime.recordings.tables.table._MAX_ROWS", 1000)
    (tmp_path / "drive.csv").write_text(f"time,speed\n{rows}")
    with pytest.raises(api.InputError, match=complaint):
        read_table(tmp_path / "drive.csv", {})
