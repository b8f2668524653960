import runpy
from math import pi, tau
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.message_samples import same, sample

from alks_stack.core import topics
from alks_stack.core.types.objects import DetectionList
from alks_stack.core.types.raw import Transform
from alks_stack.core.types.vehicle import Chassis, Odometry
from alks_stack.core.types.world import WorldModel
from alks_stack.runtime import conversions
from alks_stack.runtime.conversions.motion import encode_transform
from alks_stack.runtime.conversions.rosbags_backend import (
    ROSBAGS,
    third_party_definitions,
    typestore,
)

ROOT = Path(__file__).resolve().parents[3]


def encoded(value):
    return conversions.encoder(type(value), ROSBAGS)(value)


def through_cdr(value):
    store, name = typestore(), conversions.ros_type(type(value))
    message = store.deserialize_cdr(store.serialize_cdr(encoded(value), name), name)
    return conversions.decode_all(type(value), message, "/topic")[0]


def test_the_msg_files_are_current():
    wanted = runpy.run_path(ROOT / "tools/write_messages.py")["definitions"]()
    found = {file.name: file.read_text() for file in (ROOT / "msg").glob("*.msg")}
    assert found == wanted, "run `make msg`"


@pytest.mark.parametrize("topic", topics.ALL, ids=lambda topic: topic.name)
def test_every_topic_comes_back_unchanged(topic):
    value = sample(topic.type)
    assert same(through_cdr(value), value)


def test_an_empty_list_and_nan_come_back():
    value = DetectionList(0.0, "base_link", "radar", ())
    assert same(through_cdr(value), value)


@given(st.integers(-(10**9), 2 * 10**18) | st.integers(0, 10**13))
def test_stamps_come_back_exactly(nanoseconds):
    assert through_cdr(Chassis(nanoseconds / 1e9, 0.0)).stamp == nanoseconds / 1e9


def test_a_stamp_just_under_a_second_carries():
    assert conversions.split_seconds(2.9999999999) == (3, 0)


def test_headings_come_back_exactly():
    encode, decode = conversions.encoder(Odometry, ROSBAGS), conversions.decoder(Odometry)
    for heading in (0.0, pi, -pi, 1e-12, *np.random.default_rng(1).uniform(-pi, pi, 3000)):
        assert decode(encode(Odometry(0, 0, 0, heading, 0, 0, 0))).heading == heading
    assert decode(encode(Odometry(0, 0, 0, tau + 1, 0, 0, 0))).heading == pytest.approx(1)


def test_the_heading_of_a_tilted_vehicle_is_its_yaw():
    from transforms3d.euler import euler2quat

    message = encoded(sample(Odometry))
    q = message.pose.pose.orientation
    q.w, q.x, q.y, q.z = -euler2quat(0.05, -0.1, 2.0)
    assert conversions.decoder(Odometry)(message).heading == pytest.approx(2.0)


def test_an_orientation_of_zeros_is_malformed():
    message = encoded(sample(Odometry))
    message.pose.pose.orientation.z = message.pose.pose.orientation.w = 0.0
    with pytest.raises(conversions.MalformedMessageError, match="not a rotation"):
        conversions.decoder(Odometry)(message)


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda m: setattr(m.tracks, "y", m.tracks.y[:1]), "differ in length"),
        (lambda m: m.tracks.kind.fill(99), "99 is not a known ObjectClass"),
        (lambda m: setattr(m, "faults", 1 << 30), "not a known SensingFault"),
    ],
)
def test_nonsense_is_malformed(spoil, complaint):
    message = encoded(sample(WorldModel))
    spoil(message)
    with pytest.raises(conversions.MalformedMessageError, match=complaint):
        conversions.decoder(WorldModel)(message)


def test_a_tf_message_holds_several_transforms_and_its_topic_says_if_they_are_static():
    first = sample(Transform)._replace(static=True)
    both = (first, first._replace(child="radar"))
    name = conversions.ros_name(topics.TRANSFORMS, first)
    assert name == "/tf_static"
    assert conversions.decode_all(Transform, encode_transform(ROSBAGS, *both), name) == both


def test_every_outside_type_is_complete():
    names = third_party_definitions()
    assert "derived_object_msgs/msg/ObjectArray" in names
    assert all(typestore().hash_rihs01(name).startswith("RIHS01_") for name in names)
