"""Reading users' files, and finding the ones we ship."""

import json
from functools import cache
from pathlib import Path

from alks_stack.core.errors import InputError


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


def read_text(path: Path, *, max_bytes: int) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with Unix line ends."""
    return decode(read_bytes(path, max_bytes=max_bytes), path)


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Decodes strictly, and gives Unix line ends. Nothing is guessed and no byte is replaced.

    Without `encoding`, the first bytes name the form of Unicode, as in YAML, XML and JSON.
    """
    try:
        text = data.decode(encoding or json.detect_encoding(data))
    except UnicodeDecodeError as error:
        raise undecodable(path, error) from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def undecodable(path: Path, error: UnicodeDecodeError, first_line: int = 1) -> InputError:
    """The refusal of a bad byte. `first_line` is the line at which the decoded bytes began."""
    before = error.object[: error.start].decode(error.encoding, "replace")
    line = first_line + (before.count("\n") or before.count("\r"))
    encoding = "the declared encoding" if error.encoding == "charmap" else error.encoding.upper()
    return InputError(
        f"{path}, line {line}: byte 0x{error.object[error.start]:02X} is not valid in {encoding}"
        f" ({error.reason}); correct the line and save the file as UTF-8."
    )


@cache
def share_directory() -> Path:
    """The folder with config/, scenarios/, launch/ and msg/, in a checkout or an installation."""
    package = Path(__file__).resolve().parents[2]
    for folder in (package.parent, *(up / "share" / "alks_stack" for up in package.parents)):
        if (folder / "config" / "profiles").is_dir():
            return folder
    raise FileNotFoundError(f"no share/alks_stack folder above {package}; install it again")
