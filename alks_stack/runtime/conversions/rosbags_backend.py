"""The `rosbags` side: a type store that knows our messages and those of other packages we use."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from alks_stack.core.parsing.files import share_directory
from alks_stack.runtime.conversions.backend import MessageBackend
from alks_stack.runtime.conversions.layout import fields_of, own_layouts

_DTYPES = {"?": "bool", "B": "uint8", "i": "int32", "I": "uint32", "q": "int64", "d": "float64"}


def third_party_definitions() -> dict[str, str]:
    """The .msg text of CARLA's, Autoware's and other third-party types, by full name."""
    folder = share_directory() / "msg" / "outside"
    return {
        file.relative_to(folder).with_suffix("").as_posix(): file.read_text("utf-8")
        for file in sorted(folder.glob("*/msg/*.msg"))
    }


@cache
def typestore() -> Typestore:
    """Jazzy's standard types, our own, and third-party ones. Shared, so register no more."""
    store = get_typestore(Stores.ROS2_JAZZY)
    definitions = third_party_definitions()
    for layout in own_layouts():
        lines = ["std_msgs/Header header"] if layout.stamped else []
        lines += [f"{field.ros_type} {field.name}" for field in fields_of(layout)]
        definitions[layout.ros_type] = "\n".join(lines)
    types = {}
    for name, text in definitions.items():
        if name not in store.types:
            types.update(get_types_from_msg(text, name))
    store.register(types)
    return store


def _sequence(code: str, values: bytes | tuple[Any, ...]) -> NDArray[Any]:
    if isinstance(values, bytes):
        return np.frombuffer(values, np.uint8)
    return np.array(values, _DTYPES[code])


@cache
def _zeros(name: str) -> dict[str, Any]:
    _constants, fields = typestore().fielddefs[name]
    return {field: _zero(*description) for field, description in fields}


def _zero(node: Nodetype, detail: Any) -> object:  # noqa: ANN401
    if node is Nodetype.NAME:
        return ROSBAGS.blank(detail)
    if node is Nodetype.BASE:
        primitive, _bound = detail
        return "" if primitive == "string" else np.zeros((), primitive).item()
    item, bound = detail
    length = bound if node is Nodetype.ARRAY else 0
    match item:
        case Nodetype.BASE, (primitive, _) if primitive != "string":
            return np.zeros(length, primitive)
    return [_zero(*item)] * length


ROSBAGS: MessageBackend = MessageBackend(lambda name: typestore().types[name], _sequence, _zeros)
