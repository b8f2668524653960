"""When emergency braking warns and brakes."""

from dataclasses import dataclass

from alks_stack.core.config.schema import setting


@dataclass(frozen=True, slots=True)
class AebsConfig:
    """UN R152."""

    warning_lead: float = setting(
        0.95, "Warning before braking for something in our path (R152 5.2.1.1), s.", 0.85, 2.0
    )
    stop_margin: float = setting(0.5, "Room that emergency braking aims to leave, m.", 0.2, 3.0)
    avoidance_speed_kph: float = setting(
        85.0, "Above this closing speed, braking only lessens the impact.", 60.0, 150.0
    )
    brakes_in_reverse: bool = setting(True, "Turn off if no sensor looks behind.")
    kick_down: float = setting(0.85, "Accelerator travel that interrupts (R152 5.3.2).", 0.5, 1.0)
    steering_torque: float = setting(
        3.0, "Change of steering torque that interrupts (R152 5.3.2), N m.", 1.0, 10.0
    )
