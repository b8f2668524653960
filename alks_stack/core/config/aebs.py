"""When emergency braking warns and brakes."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class AebsConfig:
    """UN R152."""
