"""Where and how events are stored."""

from dataclasses import dataclass

from alks_stack.core.config.schema import setting
from alks_stack.core.errors import InputError


@dataclass(frozen=True, slots=True)
class DssadConfig:
    """The data storage system for automated driving (R157 8)."""

    path: str = setting(
        "", "Event store file, needed on a vehicle. If empty, events stay in memory."
    )
    private_key: str = setting("", "Signing key file. If empty, the key is kept beside the store.")
    capacity: int = setting(
        100_000, "Entries kept before the oldest is overwritten (R157 8.4.2).", 2500, 1_000_000
    )
    swin: str = setting("UNASSIGNED", "The software identification number, R157SWIN (R157 8.3.2).")

    def __post_init__(self) -> None:
        if not (0 < len(self.swin) <= 64 and self.swin.isascii() and self.swin.isprintable()):
            raise InputError("dssad.swin must be 1 to 64 printable ASCII characters.")
