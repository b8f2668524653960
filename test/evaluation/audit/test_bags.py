from math import cos, sin

import pytest
from rosbags.highlevel import AnyReader
from support.bags import EPOCH, car, following, message, objects, result_of, write_bag

from alks_stack.core.types.vehicle import Odometry
from alks_stack.runtime.conversions.rosbags_backend import ROSBAGS


def by_subject(out):
    return {check["subject"]: check for check in result_of(out)["checks"]}


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("r157-4.4-car-sharply --event 5:severe_failure", 0),
        ("r152-6.6-pedestrian-highest", 0),
        ("annex3-cut-in --set dx0_m=25 --config {folder}/blind.yaml", 1),
        ("r157-4.4-car-sharply --event 0:belt_open", 3),
    ],
)
def test_our_own_log_gets_the_verdicts_of_its_run(alks, tmp_path, words, status):
    (tmp_path / "blind.yaml").write_text("simulation: {miss_rate: 1.0}")
    arguments = [word.format(folder=tmp_path) for word in words.split()]
    assert alks("run", *arguments, "--out", tmp_path / "run")[0] == status
    assert alks("audit", tmp_path / "run/run.mcap", "--out", tmp_path / "audit")[0] == status
    run, audit = result_of(tmp_path / "run"), result_of(tmp_path / "audit")
    for key in ("verdict", "collision", "checks", "invalid", "events", "configuration"):
        assert audit[key] == run[key]


def test_our_topics_are_found_in_a_namespace_and_without_ground_truth(alks, tmp_path):
    """As `ros2 bag record` would have them from a vehicle."""
    alks("run", "r157-4.4-car-sharply", "--out", tmp_path / "run")
    with AnyReader([tmp_path / "run/run.mcap"]) as reader:
        entries = [
            (EPOCH + time / 1e9, f"/car_1{each.topic}", reader.deserialize(data, each.msgtype))
            for each, time, data in reader.messages()
            if not each.topic.endswith(("truth", "markers", "path"))
        ]
    assert alks("audit", write_bag(tmp_path, entries), "--out", tmp_path / "audit")[0] == 0
    run, audit = (by_subject(tmp_path / name) for name in ("run", "audit"))
    lane = "front tyre inside the marking's outer edge"
    assert audit[lane]["measured"] == pytest.approx(run[lane]["measured"], abs=0.05)
    assert "as perception tracked them" in result_of(tmp_path / "audit")["notes"][0]


def test_another_stacks_bag_is_judged_from_its_sensors(alks, tmp_path):
    path = write_bag(tmp_path, following(8.0, gap=35.0, lead_speed=13.0), "sqlite")
    assert alks("audit", path, "--out", tmp_path / "out")[0] == 1
    checks = by_subject(tmp_path / "out")
    assert checks["following distance"]["measured"] == pytest.approx(19.1, abs=0.2)
    assert checks["following distance"]["time"] == pytest.approx(7.95)
    assert checks["front tyre inside the marking's outer edge"]["verdict"] == "not assessable"


def test_only_the_time_in_which_the_other_stack_drove_counts(alks, tmp_path):
    flags = [(EPOCH + t, "/on", ROSBAGS.new("std_msgs/msg/Bool", data=t < 1)) for t in (0, 4)]
    path = write_bag(tmp_path, [*flags, *following(8.0, gap=35.0, lead_speed=13.0)])
    assert alks("audit", path, "--role", "/on=engaged", "--out", tmp_path / "out")[0] == 0


def test_a_lead_on_a_curve_is_found_along_the_path_that_was_driven(alks, tmp_path):
    def entries(radius=100.0, speed=15.0, turn=0.35):
        for now in (EPOCH + n / 20 for n in range(160)):
            angle = (now - EPOCH) * speed / radius
            x, y = radius * sin(angle), radius * (1 - cos(angle))
            yield now, "/odom", message(Odometry(now, x, y, angle, speed, 0.0, speed / radius))
            lead = car(radius * sin(turn), radius * (1 - cos(turn)), speed * cos(turn))
            lead.twist.linear.y = speed * sin(turn)
            yield now, "/objects", objects(now, lead)

    assert alks("audit", write_bag(tmp_path, entries()), "--out", tmp_path / "out")[0] == 0
    assert by_subject(tmp_path / "out")["following distance"]["measured"] == pytest.approx(
        29, abs=1
    )


def test_a_bag_without_object_sensors_says_nothing_about_collisions(alks, tmp_path):
    path = write_bag(tmp_path, (entry for entry in following() if entry[1] == "/odom"))
    alks("audit", path, "--out", tmp_path / "out")
    checks = by_subject(tmp_path / "out")
    assert checks["preventable collisions"]["verdict"] == "not assessable"
    assert checks["top speed"]["measured"] == 54


def test_a_sensor_that_worked_for_a_moment_does_not_clear_the_whole_drive(alks, tmp_path):
    entries = (e for e in following(6.0) if e[1] == "/odom" or e[0] < EPOCH + 1)
    alks("audit", write_bag(tmp_path, entries), "--out", tmp_path / "out")
    collisions = by_subject(tmp_path / "out")["preventable collisions"]
    assert collisions["verdict"] == "not assessable"
    assert "% of the drive" in collisions["note"]


def passed_by_a_jittering_box():
    """A car overtakes slowly, 0.5 m from our side, and for a moment its box is on ours."""
    for t, now in ((n / 20, EPOCH + n / 20) for n in range(120)):
        yield now, "/odom", message(Odometry(now, 15 * t, 0.0, 0.0, 15.0, 0.0, 0.0))
        yield now, "/objects", objects(now, car(t - 2, 1.5 + min(abs(t - 3), 0.8), 16.0))


def test_a_box_that_jitters_onto_ours_is_no_collision_and_no_pass_either(alks, tmp_path):
    status, output, _ = alks(
        "audit", write_bag(tmp_path, passed_by_a_jittering_box()), "--out", tmp_path / "out"
    )
    collisions = by_subject(tmp_path / "out")["preventable collisions"]
    assert (status, result_of(tmp_path / "out")["collision"]) == (0, False)
    assert collisions["verdict"] == "not assessable"
    assert "touched ours, but the vehicle's own motion shows no impact" in collisions["note"]
    assert "with a collision" not in output


@pytest.mark.parametrize(("speed_after", "collision"), [(4.0, True), (10.0, False)])
def test_driving_into_a_track_fails_and_is_a_collision_if_the_vehicle_felt_it(
    alks, tmp_path, speed_after, collision
):
    def entries(x=0.0):
        for t, now in ((n / 20, EPOCH + n / 20) for n in range(120)):
            speed = 10.0 if t < 5 else speed_after
            yield now, "/odom", message(Odometry(now, x, 0.0, 0.0, speed, 0.0, 0.0))
            yield now, "/objects", objects(now, car(max(55.5 - x, 5.5)))
            x += speed / 20

    assert alks("audit", write_bag(tmp_path, entries()), "--out", tmp_path / "out")[0] == 1
    assert result_of(tmp_path / "out")["collision"] is collision


def test_nor_is_there_a_collision_in_the_table_of_those_tracks(alks, tmp_path):
    alks("replay", write_bag(tmp_path, passed_by_a_jittering_box()), "--out", tmp_path / "replay")
    alks("audit", tmp_path / "replay/trace.csv", "--out", tmp_path / "out")
    assert not result_of(tmp_path / "out")["collision"]
    assert "touched ours" in by_subject(tmp_path / "out")["preventable collisions"]["note"]


def test_a_bag_whose_inputs_disagree_is_no_pass(alks, tmp_path):
    def entries():
        for t, now in ((n / 20, EPOCH + n / 20) for n in range(80)):
            yield now, "/odom", message(Odometry(now, 4 * t, 0.0, 0.0, 4 * 3.6, 0.0, 0.0))

    assert alks("audit", write_bag(tmp_path, entries()), "--out", tmp_path / "out")[0] == 3
    assert "km/h" in result_of(tmp_path / "out")["invalid"][0]
