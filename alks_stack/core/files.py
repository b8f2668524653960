"""Reading users' files, whatever editor saved them, and finding the ones we ship."""

import codecs
from functools import cache
from pathlib import Path

from alks_stack.core.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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


def encoding_of(data: bytes) -> str | None:
    """The encoding that the first bytes show, if any."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding


def decode(data: bytes, source: str, *, unmarked: str = "utf-8") -> str:
    """Text with Unix line ends. `unmarked` is the encoding of data that shows no other."""
    encoding = encoding_of(data) or unmarked
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{source}, line 1: unknown encoding '{encoding}'.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}, line {line}: not {encoding} text; save it as UTF-8.") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, *, max_bytes: int) -> str:
    return decode(read_bytes(path, max_bytes=max_bytes), str(path))


@cache
def share_directory() -> Path:
    """The folder with config/, scenarios/, launch/ and msg/, in a checkout or an installation."""
    package = Path(__file__).resolve().parent.parent
    for folder in (package.parent, *(up / "share" / "alks_stack" for up in package.parents)):
        if (folder / "config" / "profiles").is_dir():
            return folder
    raise FileNotFoundError(f"no share/alks_stack folder above {package}; install it again")
