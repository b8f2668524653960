from math import cos, nan, sin

import pytest

from alks_stack.core.config.perception import Mount
from alks_stack.core.types.raw import Transform
from alks_stack.driving.localization.transforms import TransformTree


def link(parent, child, x=0.0, yaw=0.0, stamp=None):
    turn = cos(yaw / 2), 0.0, 0.0, sin(yaw / 2)
    return Transform(stamp or 0.0, parent, child, (x, 0.0, 0.0), turn, static=stamp is None)


def tree(*links, mounts=()):
    result = TransformTree(mounts)
    for each in links:
        result.add(each)
    return result


def place(transforms, frame, stamp=0.0):
    """Of the point 1 m ahead in that frame."""
    matrix = transforms.lookup(frame, stamp)
    return None if matrix is None else pytest.approx((matrix @ (1, 0, 0, 1))[:3].tolist(), abs=1e-3)


def test_links_chain_in_either_direction_and_slashes_do_not_matter():
    links = (
        link("/car", "base_link", -1.0),
        link("car", "/rack", 2.0, 1.5708),
        link("rack", "lidar", 0.5),
    )
    assert place(tree(*links), "/lidar") == [3.0, 1.5, 0.0]


def test_an_unknown_frame_is_none_until_its_link_comes():
    transforms = tree(link("map", "lidar"))
    assert place(transforms, "lidar") is None
    transforms.add(link("map", "base_link", 4.0))
    assert place(transforms, "lidar") == [-3.0, 0.0, 0.0]


def test_a_mount_overrides_what_is_published():
    mounts = [Mount("lidar", z=2.0, pitch_deg=90.0)]
    assert place(tree(link("base_link", "lidar", 9.0), mounts=mounts), "lidar") == [0.0, 0.0, 1.0]


def test_a_static_link_can_be_corrected():
    transforms = tree(link("base_link", "lidar", 1.0))
    assert place(transforms, "lidar") == [2.0, 0.0, 0.0]
    transforms.add(link("base_link", "lidar", 3.0))
    assert place(transforms, "lidar") == [4.0, 0.0, 0.0]


def test_a_moving_link_is_interpolated_but_not_trusted_for_long():
    transforms = tree(*(link("base_link", "arm", t, stamp=t) for t in (1.0, 1.1, 1.2)))
    assert place(transforms, "arm", 1.15) == [2.15, 0.0, 0.0]
    assert place(transforms, "arm", 2.0) is None
    assert "late or on another clock" in transforms.failure_reason("arm")


def test_a_mount_that_is_repeated_on_tf_holds_between_repeats():
    transforms = tree(*(link("base_link", "lidar", 1.0, stamp=t) for t in (1.0, 2.0)))
    assert place(transforms, "lidar", 2.9) == [2.0, 0.0, 0.0]


@pytest.mark.parametrize("fault", [{"rotation": (0, 0, 0, 0)}, {"translation": (nan, 0, 0)}])
def test_a_transform_that_means_nothing_is_ignored(fault):
    assert place(tree(link("base_link", "lidar")._replace(**fault)), "lidar") is None
