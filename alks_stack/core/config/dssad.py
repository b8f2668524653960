"""Where and how events are stored."""

from dataclasses import dataclass

from alks_stack.core.config.schema import setting


@dataclass(frozen=True, slots=True)
class DssadConfig:
    """The data storage system for automated driving (R157 8)."""

    path: str = setting("", "The store's file. Empty keeps it in memory, in simulation only.")
