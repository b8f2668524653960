"""When the driver is told of a bicycle."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class BsisConfig:
    """UN R151."""
