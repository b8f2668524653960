"""When emergency braking warns and brakes."""

from dataclasses import dataclass

from alks_stack.core.config.schema import setting


@dataclass(frozen=True, slots=True)
class AebsConfig:
    """UN R152."""

    warning_lead: float = setting(
        0.95,
        "Time from the warning to braking, for an object in the path (R152 5.2.1.1), s.",
        0.85,
        2.0,
    )
    stop_margin: float = setting(0.5, "Gap that emergency braking aims to leave, m.", 0.2, 3.0)
    brake_reserve: float = setting(
        0.1, "Share of the peak deceleration not counted on, since the load is unknown.", 0.0, 0.5
    )
    delay_reserve: float = setting(
        0.05, "Brake dead time allowed for beyond the vehicle's stated one, s.", 0.0, 0.5
    )
    avoidance_speed_kph: float = setting(
        85.0, "Closing speed above which braking only mitigates the impact.", 60.0, 150.0
    )
    brakes_in_reverse: bool = setting(
        True, "Also brake in reverse. Turn off if no sensor faces backwards."
    )
    kick_down: float = setting(
        0.85, "Accelerator travel that interrupts the AEBS (R152 5.3.2).", 0.5, 1.0
    )
    steering_torque: float = setting(
        3.0, "Change in steering torque that interrupts the AEBS (R152 5.3.2), N m.", 1.0, 10.0
    )
