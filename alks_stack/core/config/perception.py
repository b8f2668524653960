"""How sensor data becomes the world model."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class PerceptionConfig:
    """Sensors and tracking."""
