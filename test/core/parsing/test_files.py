import bs4
import pytest

from alks_stack.core.parsing.files import decode, read_text, to_utf8

ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("word", ["Käfer", "m/s²", "°", "µs", "Señal – 5 €"])
def test_one_foreign_word_in_a_short_file_stays_as_written(tmp_path, encoding, word):
    (tmp_path / "f").write_bytes(f"a: {word}\r\nb: 1\r".encode(encoding))
    assert read_text(tmp_path / "f", max_bytes=100) == f"a: {word}\nb: 1\n"


@pytest.mark.skipif(bs4.__version__ < "4.13", reason="it takes this mark for that of UTF-16")
def test_utf_32_is_read(tmp_path):
    (tmp_path / "f").write_bytes("Käfer".encode("utf-32"))
    assert read_text(tmp_path / "f", max_bytes=100) == "Käfer"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_empty_file_is_read_without_a_warning(tmp_path, caplog, encoding):
    (tmp_path / "f").write_bytes("".encode(encoding))
    assert (read_text(tmp_path / "f", max_bytes=100), caplog.text) == ("", "")


@pytest.mark.parametrize(("encoding", "word"), [("Shift_JIS", "道路"), ("KOI8-R", "дорога")])
def test_a_map_is_read_in_the_character_set_that_it_declares(tmp_path, encoding, word):
    text = f'<?xml version="1.0" encoding="{encoding}"?><OpenDRIVE name="{word}"/>'
    (tmp_path / "f").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "f", max_bytes=100) == text


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("before", [2, 4094, 4095, 50_000])
def test_one_foreign_word_anywhere_in_a_long_file_is_kept_in_utf_8(encoding, before):
    text = "a" * before + ("Käfer €" if encoding == "cp1252" else "🚗 Käfer") + "\r\nb" * 9000
    assert to_utf8(text.encode(encoding)) == text.encode()


@pytest.mark.parametrize(
    "data", [b"", b"\xef\xbb\xbf", b"\xef\xbb\xbfK\xe4fer", ("a" * 9000).encode("utf-16")[:-1]]
)
def test_an_empty_or_damaged_file_gives_the_same_text_by_blocks_as_whole(data):
    assert to_utf8(data).decode() == decode(data)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("shift", range(4))
def test_a_long_file_full_of_emoji_is_kept_wherever_its_sample_ends(encoding, shift):
    text = "a" * shift + "🚗🚗,1.50\n" * 100_000
    assert to_utf8(text.encode(encoding)) == text.encode()
