"""XML with line numbers and without entities."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from alks_stack.core.errors import InputError
from alks_stack.core.files import decode, read_bytes

MAX_BYTES = 64 * 2**20
MAX_DEPTH = 64
MAX_ELEMENTS = 1_000_000

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)["']""")
# Python also has codecs that are no character set, such as unicode_escape.
_CHARACTER_SET = re.compile(
    r"iso|latin|windows|cp|(us-)?ascii|mac|koi|shift|euc|gb|big5", re.IGNORECASE
)


class Element(NamedTuple):
    """One element as written. Nothing changes it, so a parsed file can be shared."""

    tag: str
    attributes: Mapping[str, str]
    children: "list[Element]"
    source: str
    line: int

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.source}, line {self.line}: {problem}")


def read_xml_text(path: Path, *, max_bytes: int = MAX_BYTES) -> str:
    """The document, decoded by its byte-order mark or else by its declaration."""
    data = read_bytes(path, max_bytes=max_bytes)
    declared = _DECLARED_ENCODING.match(data)
    encoding = declared[1].decode() if declared else "utf-8"
    # A declaration that is legible as ASCII is not in UTF-16 or UTF-32, whatever it says.
    if encoding.lower().startswith("utf"):
        encoding = "utf-8"
    elif not _CHARACTER_SET.match(encoding):
        raise InputError(f"{path}, line 1: unknown encoding '{encoding}'.")
    return decode(data, str(path), unmarked=encoding)


def parse_xml(text: str, source: str) -> Element:
    """The root element."""
    if len(text) > MAX_BYTES:
        raise InputError(f"{source}: larger than the limit of {MAX_BYTES // 2**20} MiB.")
    body = text.lstrip("\ufeff \t\r\n")
    blank_lines = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate()
    open_elements = [Element("", {}, [], source, 1)]
    count = 0

    def refuse(problem: str) -> InputError:
        return InputError(f"{source}, line {parser.CurrentLineNumber + blank_lines}: {problem}.")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if len(open_elements) > MAX_DEPTH:
            raise refuse(f"elements are nested deeper than the limit of {MAX_DEPTH}")
        if count > MAX_ELEMENTS:
            raise refuse(f"more elements than the limit of {MAX_ELEMENTS:,}")
        line = parser.CurrentLineNumber + blank_lines
        element = Element(tag.rpartition(":")[2], attributes, [], source, line)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def doctype(_name: str, system: str | None, _public: str | None, has_subset: int) -> None:
        if system or has_subset:
            raise refuse("XML entities and DTDs are not expanded; remove the DOCTYPE")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _tag: open_elements.pop()
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code)
        if problem == expat.errors.XML_ERROR_INVALID_TOKEN:  # often one that no editor shows
            character = body.encode()[parser.ErrorByteIndex :][:4].decode(errors="replace")[:1]
            problem = f"{character!r} is not allowed at column {error.offset + 1}"
        raise refuse(f"malformed XML, {problem}") from None
    return open_elements[0].children[0]
