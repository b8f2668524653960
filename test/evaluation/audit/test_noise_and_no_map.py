"""Neither a missing map nor a noisy sensor excuses bad driving, or fails sound driving."""

import csv

import numpy as np
import pytest
from support.scripted_drive import MIDDLE, car, scripted

from alks_stack import api
from alks_stack.simulation.traffic.scripted import drifting

HIT, CAP = "preventable collisions", "time too close and not dropping back, in two minutes"
DEADLINE = "time to restore a distance that another cut"


@pytest.fixture
def audited(tmp_path):
    """Gives the outcome, and its checks by subject."""

    def audit(header, rows):
        with (tmp_path / "drive.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header.split(","), *rows])
        outcome = api.audit(tmp_path / "drive.csv")
        return outcome, {check.subject: check for check in outcome.checks}

    return audit


def traffic(radius=None, seconds=12, noise=0.0, **paths):
    """Each path gives the way along the road and the offset by the time. The road runs askew."""
    rows, time, random = [], np.arange(seconds * 10) / 10, np.random.default_rng(0)

    def position(path, t):
        s, offset = path(t)
        flat = s + 1j * offset
        point = 1j * (radius - (radius - offset) * np.exp(1j * s / radius)) if radius else flat
        return point * np.exp(2.5j)

    for name, path in paths.items():
        at = position(path, time)
        velocity = (position(path, time + 1e-3) - at) * 1e3
        at = at + random.normal(0, noise * (name != "Ego"), len(time)) * (1 + 1j)
        columns = np.c_[time, at.real, at.imag, abs(velocity), np.angle(velocity)]
        rows += [(name, *row) for row in columns.round(4).tolist()]
    return "entity,time,x,y,speed,heading", rows


def lane_change(t, start=4.0, lasting=4.0):
    return 1.75 * (1 - np.cos(np.pi * np.clip((t - start) / lasting, 0, 1)))


def following(seconds, gap, speed=16.0, noise=0.0, rate=10, seed=0):
    """`gap` is a function of the time, and NaN for no lead. The table ends at the contact."""
    time = np.arange(0, seconds, 0.01)
    true = gap(time) + 0 * time
    rows = np.arange(0, len(time), 100 // rate)
    if (true <= 0).any():
        contact = np.argmax(true <= 0)
        rows = np.r_[rows[rows < contact], contact]
    measured = true[rows] + np.random.default_rng(seed).normal(0, noise, len(rows))
    cells = np.c_[time[rows], np.full(len(rows), speed), np.where(true[rows] <= 0, 0, measured)]
    return "time,speed,gap", [["" if np.isnan(c) else c for c in row] for row in cells.round(3)]


def behind_a_braking_lead(braking, gap=28.0):
    def gaps(t):
        slowing = np.clip(t - 5, 0, 16 / braking)
        return gap - braking * slowing**2 / 2 - 16 * np.maximum(t - 5 - slowing, 0)

    return gaps


@pytest.mark.parametrize(("radius", "noise"), [(None, 0), (400, 0), (-400, 0.05)])
@pytest.mark.parametrize("ahead", [-3, 0, 2, 4])
def test_a_sideswipe_is_the_fault_of_whoever_changed_lane(audited, ahead, radius, noise):
    ours = {"Ego": lambda t: (16 * t, lane_change(t)), "B": lambda t: (16 * t + ahead, 3.5)}
    theirs = {"Ego": lambda t: (16 * t, 3.5), "B": lambda t: (16 * t + ahead, lane_change(t))}
    assert audited(*traffic(radius, noise=noise, **ours))[1][HIT].verdict == "fail"
    outcome, checks = audited(*traffic(radius, noise=noise, **theirs))
    assert outcome.collision
    assert "no map" not in checks[HIT].note
    assert noise or checks[HIT].verdict == "pass"


@pytest.mark.parametrize("radius", [None, 400])
def test_a_blow_from_behind_is_ours_only_if_we_pulled_out(audited, radius):
    ours = {"Ego": lambda t: (10 * t, lane_change(t)), "B": lambda t: (25 * t - 110, 3.5)}
    theirs = {"Ego": lambda t: (10 * t, 3.5), "B": lambda t: (25 * t - 110, lane_change(t))}
    assert audited(*traffic(radius, **ours))[1][HIT].verdict == "fail"
    struck = audited(*traffic(radius, **theirs))[1][HIT]
    assert (struck.verdict, "from behind" in struck.note) == ("pass", True)


def test_drifting_slowly_into_a_neighbour_is_ours(audited):
    paths = {"Ego": lambda t: (16 * t, 0.15 * t), "B": lambda t: (16 * t + 1, 3.5)}
    assert audited(*traffic(seconds=15, **paths))[1][HIT].verdict == "fail"


@pytest.mark.parametrize(("start", "verdict"), [(-10, "pass"), (2, "fail")])
def test_swerving_into_oncoming_traffic_does_not_make_it_a_wrong_way_driver(
    audited, start, verdict
):
    def ego(t):
        slowing = np.clip(t - 5, 0, 2.5)
        way = 16 * np.minimum(t, 5) + 16 * slowing - 3 * slowing**2 + np.maximum(t - 7.5, 0)
        return way, lane_change(t, start, 3)

    checks = audited(*traffic(Ego=ego, B=lambda t: (215 - 15 * t, 3.5)))[1]
    assert checks[HIT].verdict == verdict


@pytest.mark.parametrize("radius", [None, 250, -250])
def test_oncoming_traffic_in_its_own_lane_is_no_reason_to_brake(audited, radius):
    def ego(t):
        slowing = np.clip(t - 2, 0, 1.2)
        way = 16 * t - 3 * slowing**2 - 7.2 * np.maximum(t - 3.2, 0)
        return way, -0.5 * np.exp(-(((t - 3.2) / 0.7) ** 2))

    trucks = {f"Truck{n}": lambda t, n=n: (60 + 30 * n - 22 * t, 4.5) for n in range(8)}
    checks = audited(*traffic(radius, seconds=7, Ego=ego, **trucks))[1]
    assert checks["needless braking"].verdict == "fail"


def test_a_lead_in_a_bend_is_still_the_lead_as_the_record_ends(audited):
    paths = {"Ego": lambda t: (16 * t, 0), "B": lambda t: (14 * t + 50, 0)}
    distance = audited(*traffic(160, **paths))[1]["following distance"]
    assert (distance.verdict, distance.time) == ("fail", 11.9)


def test_the_account_of_a_collision_says_who_hit_whom():
    def account(other):
        return scripted(car("Ego", 100, 10), other).collisions[0].description

    assert account(car("B", 70, 20)).startswith("was hit by B at 36")
    assert account(car("B", 130, 0)).startswith("hit B at 36")
    beside = car("B", 101, 10, across=drifting(MIDDLE + 3.5, MIDDLE, 1.0, 1.0))
    assert account(beside).startswith("collided side to side with B")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("noise", [0.1, 0.4, 0.8])
@pytest.mark.parametrize("braking", [4, 6, 9])
def test_noise_neither_hides_nor_excuses_running_into_a_braking_lead(audited, braking, noise, seed):
    outcome, checks = audited(
        *following(20, behind_a_braking_lead(braking), noise=noise, seed=seed)
    )
    assert (outcome.collision, checks[HIT].verdict) == (True, "fail")
    assert "stopped dead" not in checks[HIT].note


@pytest.mark.parametrize("at", [6.0, 7.0, 7.5, 8.0])
def test_one_wrong_gap_is_no_dead_stop(audited, at):
    gaps = behind_a_braking_lead(6)
    checks = audited(*following(20, lambda t: gaps(t) + 1.5 * np.isclose(t, at)))[1]
    assert "stopped dead" not in checks[HIT].note


@pytest.mark.parametrize("noise", [0, 0.03])
def test_a_lead_that_really_stops_dead_is_still_seen_to(audited, noise):
    checks = audited(*following(20, behind_a_braking_lead(1000), noise=noise))[1]
    assert "stopped dead" in checks[HIT].note


def test_an_unavoidable_collision_must_still_be_braked_for(audited):
    outcome, checks = audited(*following(20, behind_a_braking_lead(1000, gap=25.5)))
    assert (checks[HIT].verdict, outcome.verdict) == ("pass", "fail")
    assert checks["speed shed before an unavoidable collision"].verdict == "fail"


def test_a_loggers_zero_in_a_noisy_crawl_is_no_collision(audited):
    header, rows = following(60, lambda _: 3.5, speed=1.8, noise=0.4)
    for row in rows[50::20]:
        row[2] = 0
    assert not audited(header, rows)[0].collision


@pytest.mark.parametrize("gap", [26, 27, 28, 31.3])
def test_a_gap_that_runs_to_nothing_is_a_collision_whatever_the_rounding(audited, gap):
    outcome, _ = audited(*following(20, behind_a_braking_lead(6, gap)))
    assert (outcome.collision, outcome.verdict) == (True, "fail")


@pytest.mark.parametrize(("noise", "rate"), [(0.4, 20), (0.5, 10), (1.0, 50)])
@pytest.mark.parametrize("gap", [lambda _: 8, lambda t: 30 - t / 4], ids=["steady", "creeping"])
def test_noise_does_not_start_the_deadline_afresh(audited, gap, noise, rate):
    outcome, checks = audited(*following(90, gap, noise=noise, rate=rate))
    assert "fail" in {checks[s].verdict for s in (DEADLINE, "following distance") if s in checks}
    assert not any("braked hard" in check.note for check in outcome.checks)


@pytest.mark.parametrize("noise", [0, 0.5])
@pytest.mark.parametrize(("seen", "period"), [(11.5, 15), (5, 9), (1.5, 3)])
def test_tailgating_fails_however_often_the_lead_drops_out(audited, seen, period, noise):
    def gap(t):
        return np.where(t % period > seen, np.nan, 4 + 0.06 * t)

    assert audited(*following(150, gap, noise=noise))[1][CAP].verdict == "fail"


@pytest.mark.parametrize("noise", [0, 0.3])
def test_dropping_back_from_one_cut_in_after_another_passes(audited, noise):
    outcome, checks = audited(*following(240, lambda t: 10 + 1.2 * (t % 16), noise=noise))
    assert (outcome.verdict, checks[CAP].measured < 15) == ("pass", True)


@pytest.mark.parametrize(("rows", "verdict"), [(1, "invalid"), (25, "invalid"), (40, "pass")])
def test_a_moment_of_automated_driving_proves_nothing(audited, rows, verdict):
    table = [(n / 10, 16, 40, int(n < rows)) for n in range(200)]
    assert audited("time,speed,gap,mode", table)[0].verdict == verdict
