"""Which outside topics feed the stack and take its commands."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class InterfaceConfig:
    """Sensor sources and the vehicle interface."""
