"""Tables as loggers write them get the verdicts of the tidy table."""

from pathlib import Path

import pytest

from alks_stack import api

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def audited(tmp_path):
    def audit(header, rows):
        lines = (",".join(map(str, row)) for row in rows)
        (tmp_path / "drive.csv").write_text("\n".join((header, *lines)))
        return api.audit(tmp_path / "drive.csv")

    return audit


def failures(outcome):
    return {(check.clause, check.subject) for check in outcome.checks if check.verdict == "fail"}


def check_of(outcome, subject):
    return next(check for check in outcome.checks if check.subject == subject)


@pytest.mark.parametrize("name", ["alternate_rows.csv", "midnight.csv"])
def test_a_gap_of_three_metres_fails_as_on_tidy_rows(audited, name):
    tidy = audited("time,speed,gap", [(n / 10, 15, 3) for n in range(300)])
    assert failures(api.audit(CASES / name)) == failures(tidy) != set()


def creeping(n):
    return round(35 - n / 10, 1)


LOGGED = {
    "one stamp on two rows": lambda n: [(n / 10, 15, "", "on"), (n / 10, "", creeping(n), "")],
    "the speed once a second": lambda n: [(n / 10, "" if n % 10 else 15, creeping(n), "on")],
    "the gap every 1.5 s": lambda n: [(n / 10, 15, "" if n % 15 else creeping(n), "on")],
    "the mode when it changes": lambda n: [(n / 10, 15, creeping(n), {0: 0, 9: 1}.get(n, ""))],
    "the mode on rows of its own": lambda n: [
        (n / 10, 15, creeping(n), ""),
        (n / 10 + 0.01, "", "", "on"),
    ],
}


@pytest.mark.parametrize("form", LOGGED)
def test_each_quantity_may_come_at_its_own_times(audited, form):
    outcome = audited("time,speed,gap,mode", [row for n in range(211) for row in LOGGED[form](n)])
    distance = check_of(outcome, "following distance")
    assert (distance.verdict, distance.measured, distance.time) == ("fail", 14, 21)


def test_a_road_users_speed_and_position_may_be_on_separate_rows(audited):
    rows = [
        row
        for t in (n / 10 for n in range(211))
        for name, x, speed in (("Ego", 15 * t, 15), ("Van", 39.6 + 14 * t, 14))
        for row in ((t, name, x, 0, ""), (t + 0.03, name, "", "", speed))
    ]
    distance = check_of(audited("time,entity,x,y,speed", rows), "following distance")
    assert (distance.verdict, distance.measured) == ("fail", pytest.approx(14, abs=0.05))


@pytest.mark.parametrize(
    "row",
    [
        lambda n: (n / 10, 15, "" if n % 50 else 3),
        lambda n: (n / 10, 15, 40) if n < 100 else (n / 10, "", 3),
    ],
)
def test_gaps_that_cannot_be_used_give_no_pass(audited, row):
    outcome = audited("time,speed,gap", map(row, range(300)))
    assert check_of(outcome, "following distance").verdict == "not assessable"


def test_full_braking_with_no_lead_at_all_fails(audited):
    rows = [(n / 10, min(max(60 - 0.9 * n, 5), 15), "") for n in range(200)]
    assert ("5.1.1", "needless braking") in failures(audited("time,speed,gap", rows))


def clock(seconds):
    return f"{int(seconds // 3600):02}:{int(seconds // 60 % 60):02}:{seconds % 60:04.1f}"


CLOCKS = {
    "midnight": lambda t: clock((86_390 + t) % 86_400),
    "the hour of mm:ss": lambda t: clock((3590 + t) % 3600)[3:],
    "a 12-hour clock": lambda t: clock(3600 + (43_190 + t) % 43_200),
    "winter time": lambda t: f"2024-10-27 {clock(7200 + (3590 + t) % 3600)}",
    "a local date": lambda t: f"{14 + (t >= 10)}.03.2024 {clock((86_390 + t) % 86_400)}",
    "an American date": lambda t: f"3/{14 + (t >= 10)}/2024 {clock(43_190 + t)} {'PA'[t >= 10]}M",
    "seconds of the day": lambda t: f"{(86_390 + t) % 86_400:.1f}",
    "seconds of the GPS week": lambda t: f"{(604_790 + t) % 604_800:.1f}",
}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("form", CLOCKS)
def test_a_clock_that_starts_again_is_counted_on(audited, form, order):
    rows = [(CLOCKS[form](n / 10), 15, creeping(n)) for n in range(211)]
    outcome = audited("time,speed,gap", rows[::order])
    distance = check_of(outcome, "following distance")
    assert (distance.verdict, distance.measured) == ("fail", 14)
    assert distance.time == pytest.approx(3611 if "mm:ss" in form else 21)
    assert any("starts again" in note for note in outcome.notes)


@pytest.mark.parametrize("key", [lambda row: row[2:], lambda row: row[1]])
def test_road_users_pass_midnight_whether_sorted_by_time_or_by_name(audited, key):
    rows = [
        (CLOCKS["midnight"](n / 10), name, n, x, 0, speed)
        for n in range(211)
        for name, x, speed in (("Ego", 1.5 * n, 15), ("Car", 39.6 + 1.4 * n, 14))
    ]
    outcome = audited("time,entity,step,x,y,speed", sorted(rows, key=key))
    assert check_of(outcome, "following distance").measured == pytest.approx(14)
