"""How the driver and the operational design domain are watched."""

from dataclasses import dataclass
from typing import Literal

from alks_stack.core.config.schema import setting


@dataclass(frozen=True, slots=True)
class MonitoringConfig:
    """Thresholds of the driver monitor and the ODD monitor."""

    availability_window: float = setting(
        30.0, "Time for which a sign of driver availability counts (R157 6.1.3.1), s.", 5.0, 30.0
    )
    eyes_closed_time: float = setting(
        4.0, "Time with closed eyes that makes the driver unavailable, s.", 1.0, 30.0
    )
    roads: Literal["motorway", "motorway_or_unknown", "any"] = setting(
        "motorway_or_unknown", "Permitted road types (R157 6.2.3). Use 'any' only on closed tracks."
    )
    tunnels: bool = setting(False, "Allow tunnels. The lanes must then not depend on GNSS.")
    least_lane_confidence: float = setting(
        0.4, "Lane confidence below which the markings count as lost.", 0.05, 1.0
    )
    least_range: float = setting(
        25.0, "Minimum forward range for automated driving, m.", 10.0, 150.0
    )
    least_grip: float = setting(
        0.3, "Minimum friction coefficient for automated driving.", 0.1, 0.8
    )
    least_illuminance: float = setting(
        0.0, "Minimum illuminance for automated driving, lx.", 0.0, 10_000.0
    )
    heavy_rain: float = setting(0.6, "Rain intensity from which heavy_rain_kph applies.", 0.1, 1.0)
    heavy_rain_kph: float = setting(80.0, "Top speed in heavy rain.", 20.0, 130.0)
    most_rain: float = setting(0.9, "Maximum rain intensity for automated driving.", 0.1, 1.0)
