"""Where and when the driver is told of a bicycle."""

from dataclasses import dataclass

from alks_stack.core.config.schema import setting


@dataclass(frozen=True, slots=True)
class BsisConfig:
    """UN R151. The ranges keep the signal between lines D and C of table 1."""

    reach_behind: float = setting(
        33.0, "Extent of the zone behind the front corner, m.", 31.0, 35.0
    )
    reach_ahead: float = setting(
        10.0, "Extent of the zone ahead of the front corner, m.", 8.0, 16.0
    )
    reach_aside: float = setting(5.0, "Width of the zone on the near side, m.", 4.6, 8.0)
    top_speed_kph: float = setting(40.0, "Speed above which no signal is given.", 31.0, 130.0)
    warning_time: float = setting(
        3.0, "Time to collision at which the warning starts, s.", 1.5, 5.0
    )
