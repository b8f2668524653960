"""Safe output for scripts that convert a data set: atomic, and only over their earlier output."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from mcap.reader import make_reader

from alks_stack.core.errors import InputError


def is_converted(topics: Collection[str], file: Path) -> bool:
    """Whether this package wrote the bag, and with no other topics than these."""
    with file.open("rb") as bag:
        try:
            reader = make_reader(bag)
            ours, summary = (
                reader.get_header().library.startswith("alks_stack"),
                reader.get_summary(),
            )
        except Exception:  # noqa: BLE001 - A file of any other format fails in its own way.
            return False
    if not ours or summary is None or summary.metadata_indexes:
        return False
    return all(channel.topic in topics for channel in summary.channels.values())


@contextmanager
def drafts(targets: Mapping[Path, Callable[[Path], bool]]) -> Iterator[list[Path]]:
    """Gives a temporary path for each target, and moves them all into place after the block.

    Each target's function recognises an earlier output. Any other existing file raises InputError
    before the block runs.
    """
    for target, is_own in targets.items():
        if target.is_symlink() or (target.exists() and not (target.is_file() and is_own(target))):
            raise InputError(f"{target}: is not from this script, so it is not replaced.")
    with ExitStack() as folders:
        written = [
            Path(folders.enter_context(TemporaryDirectory(prefix=".alks-", dir=t.parent)), t.name)
            for t in targets
        ]
        yield written
        for draft in written:
            with draft.open("rb") as file:
                os.fsync(file.fileno())
        for draft, target in zip(written, targets, strict=True):
            draft.replace(target)
