import json
from math import pi, radians, tan

import pytest
from support.adapter_bench import AdapterBench, carla_tick, joy, new, vehicle_info

from alks_stack.core.config import load_config
from alks_stack.core.parsing.files import share_directory
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.system import Mode
from alks_stack.core.types.vehicle import Source, VehicleCommand
from alks_stack.runtime.conversions import MalformedMessageError


@pytest.fixture
def rig():
    rig = AdapterBench("carla", "carla_objects", "carla_model3", cabin="joystick")
    rig.receive("vehicle_info", vehicle_info())
    return rig


def tick(rig, now, mode=Mode.OFF, **ego):
    for name, message in zip(("vehicle_status", "odometry"), carla_tick(now, **ego), strict=True):
        rig.receive(name, message, now)
    return rig.step(now, mode=mode)


def driving(now, **fields):
    return VehicleCommand(now, Source.PLANNER, True, True, **fields)


def actors(now, *boxes):
    objects = [
        new.box(new.pose(place, pi / 2), new.twist(0, 4), size, classification=6)
        for place, size in boxes
    ]
    return new("derived_object_msgs/ObjectArray", header=new.header(now, "map"), objects=objects)


def test_the_actors_origin_becomes_the_rear_axle(rig):
    out = tick(rig, 7.0, place=(5, 20, 0), yaw=pi / 2, twist=(9.7, 0.28, 0.2), accel=(3, -2, 0))
    assert out["odometry"][1:7] == pytest.approx((5, 18.6, pi / 2, 10, 0, 0.2))
    assert out["chassis"].accel == pytest.approx(-2)
    link = out["tf_static"].transforms[0]
    assert (link.child_frame_id, link.transform.translation.x) == ("base_link", -1.4)
    assert not list(rig.adapter.problems())[1:]


def test_reversing_has_a_sign(rig):
    assert tick(rig, 1.0, speed=2.0, twist=(-2, 0, 0))["chassis"].speed == -2


def test_objects_wait_for_their_own_ticks_pose_and_are_classed_by_size(rig):
    tick(rig, 1.0)
    bicycle, lorry = ((1.25, 10, 0), (1.7, 0.0, 1.6)), ((0, 60, 3), (9, 2.5, 3))
    on_a_bridge, far_away = ((0, 30, 9), (4, 2, 1.5)), ((0, 900, 0), (4, 2, 1.5))
    rig.receive("objects", actors(1.05, bicycle, lorry, on_a_bridge, far_away))
    assert "objects" not in rig.step(1.05)
    found = tick(rig, 1.05, yaw=pi / 2)["objects"].detections
    assert [thing.kind for thing in found] == [ObjectClass.BICYCLE, ObjectClass.TRUCK]
    assert found[0][:8] == pytest.approx((11.4, -1.25, 0, 1.7, 0.5, 1.6, 4, 0))


def test_a_left_turn_is_a_negative_share_of_the_wheels_lock(rig):
    rig.adapter.on_command(driving(1.0, steering_angle=radians(7)))
    assert tick(rig, 1.0)["vehicle_control_cmd"].steer == pytest.approx(-0.1)


def test_a_tick_is_answered_once_and_only_with_its_own_command(rig):
    rig.adapter.on_command(driving(0.95, accel=1.0))
    assert "vehicle_control_cmd" not in tick(rig, 1.0)
    rig.adapter.on_command(driving(1.0, accel=-9.0))
    control = rig.step(1.0)["vehicle_control_cmd"]
    assert (control.throttle, control.brake) == (0, 1)
    rig.adapter.on_command(driving(1.0, accel=-9.0))
    assert "vehicle_control_cmd" not in rig.step(1.0)


def test_a_late_gate_does_not_make_the_bridge_time_out(rig):
    rig.adapter.on_command(driving(0.95))
    tick(rig, 1.0)
    assert "vehicle_control_cmd" in rig.step(1.0, steady=1.9)


def test_manual_override_is_a_take_over(rig):
    rig.receive("joy", joy())
    assert not tick(rig, 1.0, Mode.ACTIVE)["cabin"].hands_on_wheel
    rig.receive("manual_override", new("std_msgs/Bool", data=True))
    cabin = tick(rig, 1.05, Mode.ACTIVE)["cabin"]
    assert cabin.hands_on_wheel
    assert cabin.steering_torque >= load_config().supervisor.inattentive_torque
    assert not tick(rig, 1.1, Mode.OFF)["cabin"].steering_torque


def test_while_the_system_is_off_the_joystick_drives(rig):
    rig.receive("joy", joy())
    rig.receive("joy", joy(axes=(1, 0, 1, 0, 0, 0)))
    control = tick(rig, 1.0)["vehicle_control_cmd"]
    assert (control.throttle, control.brake) == (0.5, 0)
    assert -0.2 < control.steer < -0.05


def test_a_collision_reaches_the_chassis_even_if_it_is_told_late(rig):
    rig.receive("collision", new("carla_msgs/CarlaCollisionEvent"), 1.0)
    assert tick(rig, 1.05)["chassis"].collision
    assert not tick(rig, 3.0)["chassis"].collision


def test_another_vehicle_than_the_files_is_reported():
    rig = AdapterBench("carla", "n3_truck")
    rig.receive("vehicle_info", vehicle_info())
    assert any("wheelbase of 3.00 m" in problem for problem in rig.adapter.problems())


def test_a_vehicle_without_wheels_is_refused(rig):
    with pytest.raises(MalformedMessageError, match="no wheelbase"):
        rig.receive("vehicle_info", new("carla_msgs/CarlaEgoVehicleInfo"))


@pytest.fixture
def spawned():
    (ego,) = json.loads((share_directory() / "config/carla/objects.json").read_text())["objects"]
    return ego, {sensor["id"]: sensor for sensor in ego["sensors"]}


def test_the_spawn_file_has_all_that_the_stack_listens_to(spawned):
    ego, sensors = spawned
    files = ("carla_objects", "carla_lidar", "carla_radar", "carla_camera")
    wanted = {s.topic.split("/")[1] for file in files for s in load_config(file).interface.sources}
    assert wanted | {"odometry", "collision", "tf"} <= set(sensors)
    places = [
        ego["spawn_point"],
        *(s["spawn_point"] for s in sensors.values() if "spawn_point" in s),
    ]
    assert {type(value) for place in places for value in place.values()} == {float}
    assert len(ego["spawn_point"]) == 6


@pytest.mark.parametrize(("profile", "size"), [("alks60", (0.5, 1.8)), ("alks130", (0.8, 1.5))])
def test_the_spawned_lidar_puts_four_points_on_a_small_target_at_the_declared_range(
    spawned, profile, size
):
    lidar, radar = spawned[1]["lidar"], spawned[1]["radar_front"]
    reach = load_config(profile=profile).system.range_ahead + 3
    columns = lidar["points_per_second"] / lidar["rotation_frequency"] / lidar["channels"]
    rows_apart = radians(lidar["upper_fov"] - lidar["lower_fov"]) / (lidar["channels"] - 1)
    assert size[0] / (reach * 2 * pi / columns) * size[1] / (reach * tan(rows_apart)) >= 4
    assert min(lidar["range"], radar["range"]) > reach
    assert lidar["rotation_frequency"] == 20, "a whole turn in each tick"
