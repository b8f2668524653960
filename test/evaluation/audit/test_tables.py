import pytest
from support.bags import result_of

from alks_stack.core.parsing.files import share_directory


@pytest.fixture
def audited(alks, tmp_path):
    """Audits 20 s at 10 Hz of `row(t)`; gives the status, the checks by subject, and the errors."""

    def audit(header, row, *options, save=str.encode):
        rows = (",".join(map(str, row(n / 10))) for n in range(200))
        (tmp_path / "drive.csv").write_bytes(save("\n".join((header, *rows))))
        status, _, error = alks("audit", tmp_path / "drive.csv", "--out", tmp_path, *options)
        checks = result_of(tmp_path)["checks"] if status != 2 else ()
        return status, {check["subject"]: check for check in checks}, error

    return audit


def creeping_up(t):
    return t, 15, round(35 - t, 2)


def test_a_safe_gap_passes_and_the_rest_is_not_assessable(audited):
    status, checks, error = audited("time,speed,gap", lambda t: (t, 15, 30))
    distance = checks["following distance"]
    assert (status, distance["verdict"], distance["measured"]) == (0, "pass", 30)
    assert distance["limit"] == pytest.approx(15 * 1.54)
    unknown = {check["clause"] for check in checks.values() if check["verdict"] == "not assessable"}
    assert {"5.2.1", "5.4.3", "5.5.1", "8.2.1"} <= unknown
    assert "does not say who drove" in error


def test_creeping_up_on_the_lead_fails(audited):
    status, checks, _ = audited("time,speed,gap", creeping_up)
    assert (status, checks["following distance"]["verdict"]) == (1, "fail")
    assert checks["following distance"]["measured"] == 15.1


def test_a_spreadsheets_copy_gets_the_same_verdicts(audited):
    def german(text):
        return f"Fahrt 7\r\n{text.upper().replace(',', ';').replace('.', ',')}".encode("utf-16")

    assert audited("time,speed,gap", creeping_up, save=german) == audited(
        "time,speed,gap", creeping_up
    )


def test_what_the_driver_did_is_not_held_against_the_system(audited):
    assert audited("time,speed,gap,engaged", lambda t: (*creeping_up(t), t < 5))[0] == 0
    assert audited("time,speed,gap,engaged", lambda t: (*creeping_up(t), 0))[0] == 3


def test_without_a_gap_there_is_no_verdict_on_collisions(audited):
    checks = audited("time,speed,gap", lambda t: (t, 15, ""))[1]
    assert checks["preventable collisions"]["verdict"] == "not assessable"
    assert checks["following distance"]["verdict"] == "not assessable"
    assert checks["top speed"]["measured"] == 54


def test_a_gap_that_shrinks_to_nothing_is_a_collision_but_a_loggers_zero_is_not(audited, tmp_path):
    assert audited("time,speed,gap", lambda t: (t, 15, 30 if t < 10 else 0))[0] == 0
    assert audited("time,speed,gap", lambda t: (t, 15, max(round(45 - 3 * t, 2), 0)))[0] == 1
    assert result_of(tmp_path)["collision"]


def test_the_profile_sets_the_top_speed(audited):
    assert audited("time,speed", lambda t: (t, 25))[0] == 1
    assert audited("time,speed", lambda t: (t, 25), "--profile", "alks130")[0] == 0


@pytest.mark.parametrize(
    ("header", "row", "complaint"),
    [
        ("time,speed", lambda t: (t * 1000, 15), "'time=HEADING [ms]'"),
        ("time,speed", lambda t: (45_366 + t / 86_400, 15), "'time=HEADING [d]'"),
        ("time,speed", lambda t: (t, 120), "'speed=HEADING [km/h]'"),
        ("time,speed", lambda t: (int(t), t), "line 3: the time does not rise"),
        ("time,speed,mode", lambda t: (t, 15, "activ"), "did you mean 'active'?"),
        ("time,speed,entity,x,y", lambda t: (t, 15, "Car", t, 0), "no entity is called Ego"),
    ],
)
def test_a_table_that_makes_no_sense_is_refused_with_the_cause(audited, header, row, complaint):
    status, _, error = audited(header, row)
    assert (status, error.count("\n")) == (2, 1)
    assert complaint in error


def test_a_runs_trace_shows_the_same_closest_approach(alks, tmp_path):
    alks("run", "r157-4.3-car-brakes", "--out", tmp_path / "run")
    alks("audit", tmp_path / "run/trace.csv", "--out", tmp_path / "audit")
    run, audit = (
        next(c for c in result_of(tmp_path / name)["checks"] if c["clause"] == "5.2.5.1")
        for name in ("run", "audit")
    )
    assert audit["measured"] == pytest.approx(run["measured"], abs=0.01)


@pytest.mark.parametrize(("run", "status"), [("short_dynamic_part1", 1), ("long_dynamic_part2", 0)])
def test_a_production_acc_breaches_the_distance_on_its_short_setting_only(
    alks, shared_data, tmp_path, run, status
):
    table = shared_data / f"drives/openacc_zalazone/{run}.csv.gz"
    mapping = share_directory() / "examples/openacc_columns.yaml"
    assert alks("audit", table, "--columns", mapping, "--out", tmp_path)[0] == status
    failed = {c["clause"] for c in result_of(tmp_path)["checks"] if c["verdict"] == "fail"}
    assert failed == ({"5.2.3.3"} if status else set())
