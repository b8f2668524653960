"""Converters for our own messages, each compiled once from its layout into one expression.

The source text holds nothing but the field names of our own types; no input ever reaches it.
"""

from collections.abc import Callable
from enum import Enum, IntFlag
from functools import cache, partial
from typing import Any

import numpy as np

from alks_stack.wire.family import Family
from alks_stack.wire.layout import Field, Layout, fields_of
from alks_stack.wire.values import MalformedMessageError, seconds

Converter = Callable[[Any], Any]

_TYPE_CODES = {"bool": "?", "uint8": "B", "int32": "i", "uint32": "I", "int64": "q", "float64": "d"}


class _Members(dict[int, Enum]):
    """Looks up an enumeration's members several times faster than calling it."""

    def __init__(self, kind: type[Enum]) -> None:
        super().__init__({member.value: member for member in kind})
        self._kind = kind
        self._all_bits = sum(self)

    def __missing__(self, value: int) -> Enum:
        if issubclass(self._kind, IntFlag) and not value & ~self._all_bits:
            return self.setdefault(value, self._kind(value))
        raise MalformedMessageError(f"{value} is not a known {self._kind.__name__}")


def _compile(expression: str, names: dict[str, Any]) -> Converter:
    converter: Converter = eval(f"lambda m: {expression}", names)  # noqa: S307
    return converter


def _rows(make: Converter, *columns: list[Any]) -> tuple[Any, ...]:
    if len(set(map(len, columns))) > 1:
        raise MalformedMessageError("its parallel arrays differ in length")
    return tuple(map(make, zip(*columns, strict=True)))


@cache
def compiled_decoder(layout: Layout) -> Converter:
    make = partial(tuple.__new__, layout.kind)
    names: dict[str, Any] = {"make": make, "seconds": seconds, "rows": _rows}
    terms = {"stamp": "seconds(m.header.stamp)", "frame": "m.header.frame_id"}
    for field in fields_of(layout):
        term = _decoding(field, names)
        terms[field.name] = f"tuple({term})" if field.repeated else term
    listed = "".join(f"{terms[name]}, " for name in layout.kind._fields)
    return _compile(f"rows(make, {listed})" if layout.columns else f"make(({listed}))", names)


def _decoding(field: Field, names: dict[str, Any]) -> str:
    value, convert = f"m.{field.name}", f"convert_{field.name}"
    if field.repeated and field.item_type in _TYPE_CODES and field.item is not bool:
        value += ".tolist()"
    if isinstance(field.item, Layout):
        names[convert] = compiled_decoder(field.item)
    elif issubclass(field.item, Enum):
        names[convert] = _Members(field.item).__getitem__
    elif field.item is bool and field.repeated:
        names[convert] = bool
    else:
        return value
    return f"map({convert}, {value})" if field.repeated else f"{convert}({value})"


@cache
def compiled_encoder(layout: Layout, family: Family) -> Converter:
    names: dict[str, Any] = {
        "make": family.message_class(layout.ros_type),
        "header": family.header,
        "sequence": family.sequence,
        "fixed": partial(np.array, dtype=np.float64),
    }
    terms = [f"{field.name}={_encoding(field, family, names)}" for field in fields_of(layout)]
    if layout.stamped:
        frame = repr(layout.fixed_frame) if layout.fixed_frame else "m.frame"
        terms.append(f"header=header(m.stamp, {frame})")
    encode = _compile(f"make({', '.join(terms)})", names)
    if not layout.columns:
        return encode
    empty = [()] * len(layout.kind._fields)
    return lambda rows: encode(layout.kind._make(zip(*rows, strict=True) if rows else empty))


def _encoding(field: Field, family: Family, names: dict[str, Any]) -> str:
    """Every scalar is cast, because rclpy's C code trusts a float field to hold a float."""
    value, convert = f"m.{field.name}", f"convert_{field.name}"
    if field.length:
        return f"fixed({value})"
    if field.repeated and field.item_type in _TYPE_CODES:
        return f"sequence({_TYPE_CODES[field.item_type]!r}, {value})"
    if isinstance(field.item, Layout):
        names[convert] = compiled_encoder(field.item, family)
    else:
        names[convert] = int if issubclass(field.item, Enum) else field.item
    return f"list(map({convert}, {value}))" if field.repeated else f"{convert}({value})"
