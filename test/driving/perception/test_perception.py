import subprocess
import sys
from math import cos, pi, sin

import numpy as np
import pytest
from support.lidar_scenes import LidarBench, body

from alks_stack.core.config import load_config
from alks_stack.core.function import Setup
from alks_stack.core.types.objects import Detection, DetectionList
from alks_stack.core.types.raw import CameraInfo, Image, PointCloud, Transform
from alks_stack.core.types.vehicle import Chassis, Odometry
from alks_stack.core.types.world import SensingFault as Fault
from alks_stack.driving.perception.perception import Perception

CAR = Detection(30.0, 0.0, 0.0, 4.5, 1.8, 1.5, 0.0, 0.0)


def perception(**settings):
    return Perception(Setup(load_config(values={"perception": settings})))


def standing(t, x=0.0, y=0.0, heading=0.0):
    return Odometry(t, x, y, heading, 0.0, 0.0, 0.0)


def listed(t, *found, frame="base_link", sensor="front"):
    return DetectionList(t, frame, sensor, found)


def run(node, inputs, start=0.0, frames=10):
    """The last world. Unless the inputs say otherwise, the vehicle stands at the origin."""
    for t in (start + 0.05 * n for n in range(frames)):
        (world,) = node.step(t, **{"odometry": standing(t), **inputs(t)})
    return world


def test_silence_is_a_fault_and_the_tracks_stay():
    node = perception()
    assert run(node, lambda _: {}).faults == Fault.NO_OBJECTS
    assert not run(node, lambda t: {"objects": (listed(t, CAR),)}, 0.5).faults
    world = run(node, lambda _: {}, 1.0, 7)
    assert world.faults == Fault.NO_OBJECTS | Fault.SENSOR_LOST
    assert world.fault_detail == "'front' has fallen silent."
    assert (len(world.tracks), world.visible_ahead) == (1, 0.0)


def test_a_required_sensor_that_never_comes_is_named():
    world = run(perception(required_sensors=["/rear"]), lambda t: {"objects": (listed(t),)})
    assert (world.faults, world.fault_detail) == (
        Fault.SENSOR_LOST,
        "Nothing has come from 'rear'.",
    )


@pytest.mark.parametrize(
    ("start", "offset", "words"),
    [
        (100.0, -20.0, "20 s behind"),
        (1.7e9, 3484 - 1.7e9, "1,700,000,000 s behind"),
        (5.0, 37.0, "37 s ahead of"),
    ],
)
def test_a_cloud_on_another_clock_gives_one_sentence_and_never_a_clear_road(start, offset, words):
    rig = LidarBench()
    mount, cloud = rig.scan(0.0, [body(20.0)])

    def inputs(t):
        return {"transforms": (mount,), "lidar": (cloud._replace(stamp=t + offset),)}

    world = run(rig.perception, inputs, start)
    assert world.faults == Fault.CLOCK_MISMATCH | Fault.NO_OBJECTS
    assert world.fault_detail.startswith(f"'lidar' is stamped about {words} the stack's clock")
    assert world.visible_ahead == 0


def test_odometry_on_another_clock_is_told_from_odometry_that_has_stopped():
    world = run(perception(), lambda t: {"odometry": standing(t - 20), "objects": (listed(t),)}, 50)
    assert world.faults == Fault.CLOCK_MISMATCH | Fault.NO_EGO_STATE
    assert "'alks/input/odometry' is stamped about 20 s behind" in world.fault_detail
    last = standing(0.0)
    world = run(perception(), lambda t: {"odometry": last, "objects": (listed(t),)}, frames=50)
    assert world.faults == Fault.NO_EGO_STATE


def test_a_slow_sensor_is_not_blamed_on_clocks_and_may_be_allowed_for():
    def inputs(t):
        return {"objects": (listed(t - 0.45, CAR),)}

    assert run(perception(), inputs, 1.0).fault_detail == "'front' arrives too late to be used."
    world = run(perception(sensor_timeout=0.6), inputs, 1.0)
    assert world.tracks
    assert not world.faults


def test_a_missing_transform_is_never_the_identity():
    node = perception()
    world = run(node, lambda t: {"objects": (listed(t, CAR, frame="camera"),)})
    assert (world.faults, world.tracks) == (Fault.NO_TRANSFORM | Fault.NO_OBJECTS, ())
    assert "no transform leads from 'camera' to base_link" in world.fault_detail
    left = Transform(0.0, "base_link", "camera", (2, 0, 1), (cos(pi / 4), 0, 0, sin(pi / 4)), True)
    node.step(0.5, transforms=(left,))
    world = run(node, lambda t: {"objects": (listed(t, CAR, frame="camera"),)}, 0.55)
    assert world.tracks[0][2:5] == pytest.approx((2.0, 30.0, pi / 2))
    assert not world.faults


def test_a_cloud_without_coordinates_is_named():
    points = np.zeros(5, [("range", "f4")])
    world = run(perception(), lambda t: {"lidar": (PointCloud(t, "base_link", points),)})
    assert world.fault_detail == "'base_link' sends clouds without x, y and z."


def test_a_list_in_the_odometrys_frame_needs_no_transform_and_leaves_us_out():
    own = CAR._replace(x=100.0, y=51.35, heading=pi / 2)
    other = CAR._replace(x=100.0, y=80.0, heading=pi / 2, z=210.0)

    def inputs(t):
        return {
            "odometry": standing(t, 100, 50, pi / 2)._replace(frame="map"),
            "objects": (listed(t, own, other, frame="map"),),
        }

    (track,) = run(perception(odom_frame="map"), inputs).tracks
    assert track[2:5] == pytest.approx((100.0, 80.0, pi / 2))


def test_traffic_on_a_bridge_is_left_out():
    cars = CAR._replace(y=0.5, z=7.0), CAR._replace(x=60.0, z=0.75)
    (track,) = run(perception(), lambda t: {"objects": (listed(t, *cars),)}).tracks
    assert track.x == pytest.approx(60.0)


def test_tracks_go_with_a_jump_of_the_odometry_once_it_is_taken_back():
    node = perception()
    (before,) = run(node, lambda t: {"objects": (listed(t, CAR),)}).tracks
    world = run(
        node,
        lambda t: {"odometry": standing(t, 500, 9, pi / 2), "objects": (listed(t, CAR),)},
        0.5,
        130,
    )
    (after,) = world.tracks
    assert after.id == before.id
    assert (after.x, after.y, after.vx, after.vy) == pytest.approx((500, 39, 0, 0), abs=1e-6)


def test_a_restart_of_the_clock_drops_the_tracks_and_keeps_static_transforms():
    node = perception()
    node.step(29.0, transforms=(Transform(0.0, "base_link", "eye", (0, 0, 1), (1, 0, 0, 0), True),))
    assert run(node, lambda t: {"objects": (listed(t, CAR, frame="eye"),)}, 29.5).tracks
    node.clock_restarted(0.0)
    world = run(node, lambda t: {"objects": (listed(t, frame="eye"),)}, frames=1)
    assert (world.tracks, world.faults) == ((), Fault.NONE)


def test_without_a_map_a_speed_report_is_enough():
    world = run(
        perception(),
        lambda t: {"odometry": None, "chassis": Chassis(t, 10.0), "objects": (listed(t),)},
    )
    assert not world.faults
    assert world.ego.x == pytest.approx(4.5)


def test_a_camera_without_calibration_or_mount_is_named():
    info = CameraInfo(0.0, "eye", 8, 8, (8, 0, 4, 0, 8, 4, 0, 0, 1), ())

    def inputs(t):
        return {"objects": (listed(t),), "image": Image(t, "eye", np.zeros((8, 8), np.uint8))}

    assert run(perception(), inputs).fault_detail == "'eye' sends images but no CameraInfo."
    assert (
        run(perception(), lambda t: inputs(t) | {"camera_info": info}).faults == Fault.NO_TRANSFORM
    )


def test_numba_loads_at_the_start_if_there_is_a_lidar_and_otherwise_never():
    script = """
import sys
from alks_stack.core.config import load_config
from alks_stack.core.function import Setup
from alks_stack.driving.perception.perception import Perception
for enabled in (False, True):
    Perception(Setup(load_config(values={"perception.lidar.enabled": enabled})))
    print("numba" in sys.modules, "cv2" in sys.modules)
"""
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert result.stdout.split() == ["False", "False", "True", "False"]
