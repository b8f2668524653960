"""Identifies the code behind a result. The version alone misses edits to a checkout."""

from functools import cache
from hashlib import sha256
from pathlib import Path

import alks_stack

_GENERATED = ("msg", "_outside")  # by the build, so they differ between installations


@cache
def source_digest() -> str:
    """The SHA-256 of the package's own Python files, with their names."""
    package, digest = Path(alks_stack.__file__).parent, sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        if name.partition("/")[0] not in _GENERATED:
            digest.update(f"{name}\0".encode() + sha256((package / name).read_bytes()).digest())
    return digest.hexdigest()
