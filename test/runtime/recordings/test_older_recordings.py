import json

import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support.message_samples import same, sample

from alks_stack.core.config import load_config
from alks_stack.core.errors import InputError
from alks_stack.core.types.world import WorldModel
from alks_stack.runtime import conversions
from alks_stack.runtime.conversions.older_layouts import decode_own
from alks_stack.runtime.conversions.rosbags_backend import ROSBAGS, typestore
from alks_stack.runtime.recordings.bags.decoding import deserialise
from alks_stack.runtime.recordings.bags.storage.common import Record, Stream
from alks_stack.runtime.recordings.provenance import Provenance, read_provenance


def recorded_without(value, *lines):
    """As a release would have written it whose definitions lacked some fields."""
    name = conversions.ros_type(type(value))
    text = typestore().generate_msgdef(name, ros_version=2)[0]
    for line in lines:
        assert f"{line}\n" in text
        text = text.replace(f"{line}\n", "")
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(text, name))
    data = store.serialize_cdr(conversions.encoder(type(value), ROSBAGS)(value), name)
    return deserialise(Record(0, Stream("/alks/world", name, "cdr", text), bytes(data)))


def test_fields_that_an_earlier_release_lacked_take_their_defaults():
    world = sample(WorldModel)
    record = recorded_without(world, "string fault_detail", "float64[] unseen")
    tracks = tuple(track._replace(unseen=0.0) for track in world.tracks)
    assert same(decode_own(WorldModel, record), world._replace(fault_detail="", tracks=tracks))


def test_a_field_with_no_default_is_never_made_up():
    with pytest.raises(conversions.MalformedMessageError, match="lacks fields"):
        decode_own(WorldModel, recorded_without(sample(WorldModel), "float64 visible_ahead"))


def test_a_retired_setting_does_not_stop_the_reading():
    written = Provenance("run", "demo", load_config(profile="alks130"), 3)
    entries = written.entries()
    settings = json.loads(entries["configuration"])
    settings["vehicle"]["retired"] = 1
    assert read_provenance(entries | {"configuration": json.dumps(settings)}, "log") == written


@pytest.mark.parametrize(
    ("change", "complaint"), [({"format_version": "2"}, "upgrade"), ({"events": "7"}, "damaged")]
)
def test_metadata_that_is_newer_or_damaged_is_refused(change, complaint):
    with pytest.raises(InputError, match=complaint):
        read_provenance(Provenance("run", "demo", load_config()).entries() | change, "log")
