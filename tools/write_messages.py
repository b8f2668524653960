"""Writes msg/*.msg from the types in alks_stack/core/types. `make msg` runs this."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from enum import Enum
from math import isfinite, isnan
from pathlib import Path

from alks_stack.core.types.objects import ObjectClass
from alks_stack.runtime.conversions.layout import Field, Layout, fields_of, own_layouts

FOLDER = Path(__file__).resolve().parent.parent / "msg"

# rosidl copies comments into C and IDL sources, where these would end a comment or a string.
_PLAIN = str.maketrans({"²": "^2", "³": "^3", "°": " deg", "µ": "u", '"': "'", "\\": "/"})


def definition(layout: Layout) -> str:
    """The text of one .msg file."""
    about = inspect.cleandoc(layout.kind.__doc__)
    if layout.columns:
        about = (
            f"Parallel arrays of equal length, with one entry per {layout.kind.__name__}.\n{about}"
        )
    lines = [*_comment(about), f"# Written by `make msg` from {layout.kind.__module__}.", ""]
    fields = fields_of(layout)
    for field in {f.item: f for f in fields if _is_enum(f)}.values():
        lines += [*_constants(field), ""]
    if layout.stamped:
        frame = layout.fixed_frame or "the frame that the values are in"
        lines.append(f"std_msgs/Header header  # frame_id is {frame}")
    comments = _comments_in(layout.kind)
    lines += [_field_line(field, layout, comments.get(field.name)) for field in fields]
    return "\n".join(lines).translate(_PLAIN).encode("ascii", "replace").decode() + "\n"


def _is_enum(field: Field) -> bool:
    return isinstance(field.item, type) and issubclass(field.item, Enum)


def _prefix(kind: type) -> str:
    if kind is ObjectClass:
        return "KIND"  # after the messages' field
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", kind.__name__).upper()


def _comment(text: str) -> list[str]:
    paragraphs = (textwrap.wrap(paragraph, 98) for paragraph in text.split("\n\n"))
    return [f"# {line}" for paragraph in paragraphs for line in paragraph]


def _comments_in(kind: type) -> dict[str, str]:
    """The comment at the end of each field's or member's line."""
    pattern = r"^    (\w+)(?::| =) .*?  # (.*)$"
    return dict(re.findall(pattern, inspect.getsource(kind), re.MULTILINE))


def _constants(field: Field) -> Iterator[str]:
    yield from _comment(inspect.cleandoc(field.item.__doc__))
    comments = _comments_in(field.item)
    for name, member in field.item.__members__.items():
        line = f"{field.item_type} {_prefix(field.item)}_{name}={member.value}"
        yield f"{line}  # {comments[name]}" if name in comments else line


def _field_line(field: Field, layout: Layout, comment: str | None) -> str:
    line, notes = f"{field.ros_type} {field.name}", [comment] if comment else []
    if _is_enum(field):
        notes.append(f"see {_prefix(field.item)}_*")
    default = layout.kind._field_defaults.get(field.name)
    if isinstance(default, float) and not isfinite(default):
        # A .msg file cannot have these as defaults, so the sender has to set them.
        notes.append("set NaN if not measured" if isnan(default) else "set infinity for none")
    elif default and isinstance(default, int | float) and not field.repeated:
        line += f" {int(default) if isinstance(default, Enum) else str(default).lower()}"
    return f"{line}  # {'; '.join(notes)}" if notes else line


def definitions() -> dict[str, str]:
    """The text of every file, by its name."""
    return {f"{layout.name}.msg": definition(layout) for layout in own_layouts()}


def main() -> None:
    """Touches only what changed, so that the messages are not rebuilt for nothing."""
    wanted = definitions()
    for file in FOLDER.glob("*.msg"):
        if file.name not in wanted:
            file.unlink()
            print(f"removed msg/{file.name}")
    for name, text in wanted.items():
        file = FOLDER / name
        if not file.exists() or file.read_text() != text:
            file.write_text(text)
            print(f"wrote msg/{name}")


if __name__ == "__main__":
    main()
