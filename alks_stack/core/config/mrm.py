"""How the vehicle is brought to a stop."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class MrmConfig:
    """The minimum risk manoeuvre and the risk mitigation function."""
