"""The stack's own messages in a bag, which an earlier release may have written."""

from typing import Any

from alks_stack.core.topics import M
from alks_stack.runtime.conversions.codec import decoder
from alks_stack.runtime.conversions.layout import Field, Layout, fields_of
from alks_stack.runtime.conversions.values import MalformedMessageError, Message, seconds


def decode_own(kind: type[M], message: Message) -> M:
    """Decodes one of our own messages. Raises MalformedMessageError.

    A field that was added since it was written takes its default.
    """
    try:
        return decoder(kind)(message)
    except AttributeError:
        try:
            upgraded: M = _by_name(Layout(kind), message)
        except (AttributeError, TypeError, ValueError):
            raise MalformedMessageError(f"it lacks fields of {kind.__name__}") from None
        return upgraded


def _by_name(layout: Layout, message: Message) -> Any:  # noqa: ANN401
    values = {
        field.name: _value(field, getattr(message, field.name))
        for field in fields_of(layout)
        if hasattr(message, field.name)
    }
    if layout.columns:
        rows = zip(*values.values(), strict=True)
        return tuple(layout.kind(**dict(zip(values, row, strict=True))) for row in rows)
    if layout.stamped:
        values["stamp"] = seconds(message.header.stamp)
        values |= {} if layout.fixed_frame else {"frame": message.header.frame_id}
    return layout.kind(**values)


def _value(field: Field, value: Any) -> Any:  # noqa: ANN401
    if field.repeated:
        return tuple(_value(field._replace(repeated=False), item) for item in value)
    return _by_name(field.item, value) if isinstance(field.item, Layout) else field.item(value)
