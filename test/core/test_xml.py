import codecs

import pytest

from alks_stack.core import xml
from alks_stack.core.errors import InputError
from alks_stack.core.xml import parse_xml, read_xml_text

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
    ],
)
def test_every_way_of_saving_gives_the_same_names_and_lines(tmp_path, data):
    (tmp_path / "f.xml").write_bytes(data)
    (child,) = parse_xml(read_xml_text(tmp_path / "f.xml"), "f.xml").children
    assert (child.attributes["name"], child.line) == ("Straße", 3)


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        ("UTF-8", "line 3: not utf-8 text"),
        ("klingon", "unknown encoding"),
        ("rot13", "unknown encoding"),
        ("unicode_escape", "unknown encoding"),
        ("undefined", "unknown encoding"),
    ],
)
def test_an_encoding_is_never_guessed(tmp_path, declared, message):
    (tmp_path / "f.xml").write_bytes(TEXT.format(declared).encode("latin-1"))
    with pytest.raises(InputError, match=message):
        read_xml_text(tmp_path / "f.xml")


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
