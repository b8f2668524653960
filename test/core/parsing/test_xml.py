import codecs
from xml.parsers import expat

import pytest

from alks_stack.core.errors import InputError
from alks_stack.core.parsing import xml
from alks_stack.core.parsing.xml import parse_xml, read_xml_text

TEXT = '<?xml version="1.0" encoding="{}"?>\n<a>\n<b name="Straße"/>\n</a>\n'


@pytest.mark.parametrize(
    "data",
    [
        TEXT.format("UTF-8").encode(),
        TEXT.format("UTF-8").encode("utf-8-sig"),
        TEXT.format("UTF-8").replace("\n", "\r\n").encode(),
        TEXT.format("UTF-8").replace("\n", "\r").encode(),
        TEXT.format("UTF-16").encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.format("UTF-16").encode("utf-16-be"),
        TEXT.format("UTF-16").encode("utf-16-le"),
        TEXT.format("UTF-8").encode("utf-16"),  # saved anew by an editor that knows no XML
        TEXT.format("UTF-16").encode(),
        TEXT.format("ISO-8859-1").encode("latin-1"),
        TEXT.format("macintosh").encode("mac-roman"),
        TEXT.format("windows-1252").encode("cp1252"),
    ],
)
def test_every_way_of_saving_gives_the_same_names_and_lines(tmp_path, data):
    (tmp_path / "f.xml").write_bytes(data)
    (child,) = parse_xml(read_xml_text(tmp_path / "f.xml"), "f.xml").children
    assert (child.get("name"), child.line) == ("Straße", 3)


@pytest.mark.parametrize(
    ("declared", "saved"),
    [
        ("Shift_JIS", "shift_jis"),
        ("GBK", "gbk"),
        ("UTF-32", "utf-32"),
        ("UTF-8", "utf-16"),
        ("UTF-16", "utf-8"),
    ],
)
def test_encodings_that_expat_refuses_are_read(tmp_path, declared, saved):
    text = TEXT.format(declared).replace("Straße", "道路")
    with pytest.raises((expat.ExpatError, ValueError)):
        expat.ParserCreate().Parse(text.encode(saved), True)
    (tmp_path / "f.xml").write_bytes(text.encode(saved))
    assert read_xml_text(tmp_path / "f.xml") == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TEXT.format("UTF-8").encode() + b"<!-- 3\xb0 -->", "line 5: byte 0xB0 .* UTF-8"),
        (TEXT.format("UTF-8").encode("latin-1"), "line 3: byte 0xDF .* UTF-8"),
        (TEXT.format("UTF-16").encode("latin-1"), "line 3: byte 0xDF .* UTF-8"),
        (TEXT.format("UTF-16").encode("latin-1") + b"\n", "line 3: byte 0xDF .* UTF-8"),
        (TEXT.format("UTF-8").encode("utf-16")[:-1], "line 4: .* UTF-16-LE .truncated data"),
        (TEXT.format("Shift_JIS").replace("ß", "①").encode("cp932"), "line 3: .* SHIFT_JIS"),
        (TEXT.format("windows-1252").encode() + b"\x81", "line 5: .* the declared encoding"),
        *(
            (TEXT.format(name).encode("latin-1"), f"line 1: unknown encoding '{name}'")
            for name in ("ANSI", "rot13", "undefined")
        ),
    ],
)
def test_an_encoding_is_never_guessed(tmp_path, data, message):
    (tmp_path / "f.xml").write_bytes(data)
    with pytest.raises(InputError, match=f"f.xml, {message}"):
        read_xml_text(tmp_path / "f.xml")


def test_an_element_has_the_line_where_it_starts_however_long_the_file():
    text = '<a>\n<b x="1"\n y="2"/>' + "\n" * 70_000 + "<c/>\n<d>\n\n<e/></d></a>"
    lines = {element.tag: element.line for element in parse_xml(text, "f.xml").iter()}
    assert lines == {"a": 1, "b": 2, "c": 70_003, "d": 70_004, "e": 70_006}


@pytest.mark.parametrize("text", ['<a xmlns="urn:x"><b/></a>', '<x:a xsi:y="z"><x:b/></x:a>'])
def test_namespaces_make_no_difference_declared_or_not(text):
    assert [element.tag for element in parse_xml(text, "f.xml").iter()] == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: malformed XML"),
        ("\n\n<a>\n<b>\n</a>", "line 5: malformed XML, mismatched tag"),
        ('<ä\xa0b="1"/>', r"'\\xa0' is not allowed at column 3"),
        ('<a b="&c;"/>', "undefined entity"),
        ('<!DOCTYPE a [<!ENTITY c "text">]><a b="&c;"/>', "entities and DTDs are not expanded"),
        ('<!DOCTYPE a SYSTEM "local.dtd"><a/>', "entities and DTDs are not expanded"),
        ("<a>" * (xml.MAX_DEPTH + 1), "deeper than the limit of 64"),
    ],
)
def test_a_bad_document_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=f"^f.xml, .*{message}"):
        parse_xml(text, "f.xml")


def test_the_deepest_allowed_document_is_read():
    assert parse_xml("<a>" * xml.MAX_DEPTH + "</a>" * xml.MAX_DEPTH, "f.xml").tag == "a"


def test_size_and_element_count_are_limited(tmp_path, monkeypatch):
    with (tmp_path / "f.xml").open("wb") as file:
        file.truncate(xml.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 64 MiB"):
        read_xml_text(tmp_path / "f.xml")
    monkeypatch.setattr(xml, "MAX_ELEMENTS", 3)
    with pytest.raises(InputError, match="more elements than the limit"):
        parse_xml("<a><b/><b/><b/></a>", "f.xml")
