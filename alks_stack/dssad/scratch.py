"""Making room for the store of a new simulation or replay."""

from pathlib import Path

from alks_stack.core.errors import InputError
from alks_stack.dssad.disk import beside
from alks_stack.dssad.evidence import examine
from alks_stack.dssad.keys import PUBLIC_SUFFIX


def clear_scratch_store(path: Path) -> None:
    """Removes an earlier simulation's or replay's store, and refuses to touch any other file."""
    if not path.exists():
        return
    try:
        with examine(path) as evidence:
            origin = evidence.seal.origin if evidence.seal else None
    except InputError:
        origin = None
    if origin not in ("simulation", "replay"):
        raise InputError(
            f"{path}: {'is' if origin else 'may be'} a vehicle's event store, and is never"
            " overwritten; move it or choose another folder."
        )
    try:
        for file in (beside(path, "-journal"), path, beside(path, PUBLIC_SUFFIX)):
            file.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be replaced ({error.strerror}).") from None
