"""The timing and thresholds of the mode machine."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class SupervisorConfig:
    """Demands, overrides and controls."""
