"""How the driver and the operational design domain are watched."""

from dataclasses import dataclass
from typing import Literal

from alks_stack.core.config.schema import setting


@dataclass(frozen=True, slots=True)
class MonitoringConfig:
    """Thresholds of the driver monitor and the ODD monitor."""

    availability_window: float = setting(
        30.0, "For how long a sign of availability counts (R157 6.1.3.1), s.", 5.0, 30.0
    )
    eyes_closed_time: float = setting(4.0, "Eyes shut for this long: unavailable, s.", 1.0, 30.0)
    roads: Literal["motorway", "motorway_or_unknown", "any"] = setting(
        "motorway_or_unknown", "Where it may drive (R157 6.2.3). 'any' is for closed tracks."
    )
    tunnels: bool = setting(False, "Drive through tunnels. Needs lanes that do not rely on GNSS.")
    least_lane_confidence: float = setting(0.4, "Below this the markings are lost.", 0.05, 1.0)
    least_range: float = setting(25.0, "With less forward range it hands over, m.", 10.0, 150.0)
    least_grip: float = setting(0.3, "With less friction it hands over.", 0.1, 0.8)
    least_illuminance: float = setting(0.0, "With less light it hands over, lx.", 0.0, 10_000.0)
    heavy_rain: float = setting(0.6, "From this intensity the speed is lowered.", 0.1, 1.0)
    heavy_rain_kph: float = setting(80.0, "Top speed in heavy rain.", 20.0, 130.0)
    most_rain: float = setting(0.9, "Above this intensity it hands over.", 0.1, 1.0)
