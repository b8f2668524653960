import pytest

from alks_stack.runtime.conversions import MalformedMessageError
from alks_stack.runtime.conversions.rosbags_backend import ROSBAGS
from alks_stack.runtime.recordings.bags.bag import open_bag
from alks_stack.runtime.recordings.bags.decoding import deserialise, foxy_typestore
from alks_stack.runtime.recordings.bags.storage.common import Record, Stream


def test_a_foxy_message_is_read_though_its_type_has_changed_and_the_bag_defines_none():
    kind = "vision_msgs/msg/ObjectHypothesisWithPose"
    place = ROSBAGS.blank("geometry_msgs/msg/PoseWithCovariance")
    store = foxy_typestore()
    detection = store.types["vision_msgs/msg/Detection3D"](
        ROSBAGS.header(1.0, "lidar"),
        [store.types[kind]("truck", 0.5, place)],
        ROSBAGS.blank("vision_msgs/msg/BoundingBox3D"),
        ROSBAGS.blank("sensor_msgs/msg/PointCloud2"),
        True,
        "seven",
    )
    data = bytes(store.serialize_cdr(detection, detection.__msgtype__))
    read = deserialise(Record(0, Stream("/a", detection.__msgtype__, "cdr", ""), data))
    assert (read.results[0].id, read.tracking_id) == ("truck", "seven")


def test_ros_1_messages_inside_an_mcap_file_are_decoded(shared_data):
    with open_bag(shared_data / "rosbags/ros1profile_ouster_os1_zstd.mcap") as bag:
        clouds = [deserialise(record) for record in bag.records({"/os1_cloud_node/points"})]
    assert [cloud.height for cloud in clouds] == [64, 64]


def test_a_type_that_nobody_defines_is_named():
    with pytest.raises(MalformedMessageError, match="does not define acme/msg/Scan"):
        deserialise(Record(0, Stream("/a", "acme/msg/Scan", "cdr", ""), bytes(8)))
