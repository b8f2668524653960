"""How the driver and the operational design domain are watched."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class MonitoringConfig:
    """Thresholds of the driver monitor and the ODD monitor."""
