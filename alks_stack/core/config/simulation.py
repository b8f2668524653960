"""The simulated sensors and road surface. Driving code never reads this section."""

from dataclasses import dataclass
from typing import Literal

from alks_stack.core.config.schema import setting


@dataclass(frozen=True, slots=True)
class SimulationConfig:
    """Published results use these defaults or harsher values."""

    sensors: Literal["objects", "ideal", "lidar"] = setting("objects", "The sensor model.")
    latency: float = setting(0.05, "Age of a sensor frame when it arrives, s.", 0.0, 0.5)
    range_ahead: float = setting(160.0, "Reach from the front, m.", 1.0, 500.0)
    range_behind: float = setting(80.0, "Reach from the rear, m.", 0.0, 500.0)
    miss_rate: float = setting(0.02, "Chance that a frame lacks a visible object.", 0.0, 1.0)
    ghost_rate: float = setting(0.01, "Chance that a frame holds a false object.", 0.0, 1.0)
    noise_along: float = setting(0.15, "Standard deviation of position, m.", 0.0, 2.0)
    noise_across: float = setting(0.10, "Standard deviation of position, m.", 0.0, 2.0)
    noise_velocity: float = setting(0.2, "Standard deviation on each axis, m/s.", 0.0, 3.0)
    noise_heading: float = setting(0.02, "Standard deviation, rad.", 0.0, 0.5)
    friction: float = setting(0.9, "Peak tyre-road friction coefficient.", 0.1, 1.3)
    time_limit: float = setting(4000.0, "A scenario that runs longer is invalid, s.", 1.0, 1e6)
