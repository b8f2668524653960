"""Where and when the driver is told of a bicycle."""

from dataclasses import dataclass

from alks_stack.core.config.schema import setting


@dataclass(frozen=True, slots=True)
class BsisConfig:
    """UN R151. The ranges keep the signal between lines D and C of table 1."""

    reach_behind: float = setting(33.0, "Watched behind the front corner, m.", 31.0, 35.0)
    reach_ahead: float = setting(10.0, "Watched ahead of the front corner, m.", 8.0, 16.0)
    reach_aside: float = setting(5.0, "Watched beyond the near side, m.", 4.6, 8.0)
    top_speed_kph: float = setting(40.0, "No signal above this speed.", 31.0, 130.0)
    warning_time: float = setting(3.0, "Warn of a collision this far ahead, s.", 1.5, 5.0)
