"""Reading users' files, whatever editor saved them, and finding the ones we ship."""

import codecs
import json
import logging
from collections.abc import Iterator
from functools import cache
from io import BytesIO
from pathlib import Path

from bs4.dammit import EncodingDetector, UnicodeDammit

from alks_stack.core.errors import InputError

logging.getLogger("bs4.dammit").setLevel(logging.ERROR)  # it warns of a mark with no text after it

_BLOCK = 2**12  # bytes; a whole number of code units in every form of Unicode
_SAMPLE = 2**20  # bytes


def read_bytes(path: Path, *, max_bytes: int) -> bytes:
    """The file's content; a longer file is refused without reading the rest."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB.")
    return data


def _decoded(data: bytes) -> UnicodeDammit:
    """Unicode of any form, the character set that an XML file declares, or Windows-1252.

    The candidates are named because statistical detectors misread short files. Latin-1 takes any
    bytes, so no detector is ever asked.
    """
    legacy = EncodingDetector.find_declared_encoding(data) or "windows-1252"
    candidates = [json.detect_encoding(data), legacy, "windows-1252", "latin-1"]
    return UnicodeDammit(data, user_encodings=candidates)


def decode(data: bytes) -> str:
    if not data:  # Beautiful Soup 4.13 makes "b''" of it
        return ""
    return _decoded(data).unicode_markup or ""


def to_utf8(data: bytes) -> bytes:
    """The text of a large file as UTF-8, converted block by block.

    It is never one string, because one emoji makes Python store four bytes for every character.
    """
    encoding = _decoded(_sample(data)).original_encoding or "utf-8"
    data, _ = EncodingDetector.strip_byte_order_mark(data)
    utf8 = BytesIO()
    utf8.writelines(map(str.encode, codecs.iterdecode(_blocks(data), encoding, "replace")))
    return utf8.getvalue()


def _blocks(data: bytes) -> Iterator[bytes]:
    return (data[start : start + _BLOCK] for start in range(0, len(data), _BLOCK))


def _sample(data: bytes) -> bytes:
    """The start, without the whole blocks of ASCII after the first, which suit any encoding."""
    sample = bytearray()
    for block in _blocks(data):
        if not (sample and len(block) == _BLOCK and block.isascii()):
            sample += block
        if len(sample) > _SAMPLE and block[-4:].isascii():  # so that no character is cut in two
            break
    return bytes(sample)


def read_text(path: Path, *, max_bytes: int) -> str:
    """The file's text, with Unix line ends."""
    return decode(read_bytes(path, max_bytes=max_bytes)).replace("\r\n", "\n").replace("\r", "\n")


@cache
def share_directory() -> Path:
    """The folder with config/, scenarios/, launch/ and msg/, in a checkout or an installation."""
    package = Path(__file__).resolve().parents[2]
    for folder in (package.parent, *(up / "share" / "alks_stack" for up in package.parents)):
        if (folder / "config" / "profiles").is_dir():
            return folder
    raise FileNotFoundError(f"no share/alks_stack folder above {package}; install it again")
