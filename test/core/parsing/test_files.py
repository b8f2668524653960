import codecs

import pytest

from alks_stack.core.errors import InputError
from alks_stack.core.parsing.files import read_text

UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")


@pytest.fixture
def read(tmp_path):
    def text(data):
        (tmp_path / "f").write_bytes(data)
        return read_text(tmp_path / "f", max_bytes=1000)

    return text


@pytest.mark.parametrize("encoding", UNICODE)
@pytest.mark.parametrize("word", ["Käfer", "m/s²", "道路", "Señal – 5 €"])
def test_one_foreign_word_in_a_short_file_stays_as_written(read, encoding, word):
    assert read(f"a: {word}\r\nb: 1\r".encode(encoding)) == f"a: {word}\nb: 1\n"


@pytest.mark.parametrize("encoding", UNICODE)
def test_an_empty_file_is_empty_text(read, encoding):
    assert read("".encode(encoding)) == ""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_doubled_byte_order_mark_is_dropped(read, encoding):
    assert read("\ufeffa: 1".encode(encoding)) == "a: 1"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("# Größe\nmap: Straße.xodr\n".encode() + b"# 3\xb0\n", "line 3: byte 0xB0 .* UTF-8"),
        (codecs.BOM_UTF8 + b"a: 1\nb: K\xe4fer", "line 2: byte 0xE4 .* UTF-8"),
        (b"a: 1\rb: K\xe4fer", "line 2: byte 0xE4 .* UTF-8"),
        ("a: 1\nmap: дорога.xodr\n".encode("cp1251"), "line 2: byte 0xE4 .* UTF-8"),
        ("a: 1\n# 車両の設定\n".encode("shift_jis"), "line 2: byte 0x8E .* UTF-8"),
        ("a: 上\nb: 2\n".encode("utf-16") + b"\n", "line 3: .* UTF-16-LE .truncated data"),
    ],
)
def test_a_byte_that_does_not_fit_is_refused_with_its_line_and_a_remedy(read, data, message):
    with pytest.raises(InputError, match=f"f, {message}.*save the file as UTF-8"):
        read(data)
