"""The driver's overrides, as the gate reads them when the supervisor has failed."""

from alks_stack.core.config.supervisor import SupervisorConfig
from alks_stack.core.debounce import Debounce
from alks_stack.core.types.cabin import Cabin


class CabinOverride:
    """Detects an override with no driver monitoring (R157 6.2.5.1 and R79 5.1.6.3.5).

    A control counts only once it has been seen released, so a slumped driver ends no stop.
    """

    def __init__(self, config: SupervisorConfig) -> None:
        self._config = config
        self._steering = Debounce(config.inattentive_time)
        self._pressing = Debounce(config.long_press)
        self.reset()

    def reset(self) -> None:
        self._released: tuple[bool, ...] = (False,) * 5

    def read(self, now: float, cabin: Cabin) -> tuple[bool, bool, bool]:
        """Whether the driver takes over, presses the accelerator, and presses the hazard button."""
        config = self._config
        used = (
            abs(cabin.steering_torque) >= config.inattentive_torque,
            cabin.brake_pedal > config.pedal_threshold,
            cabin.accelerator > config.pedal_threshold,
            cabin.alks_button,
            cabin.hazard_button,
        )
        pairs = list(zip(used, self._released, strict=True))
        steers, brakes, accelerates, presses, hazard = (use and free for use, free in pairs)
        self._released = tuple(free or not use for use, free in pairs)
        holds = cabin.hands_on_wheel
        steers = self._steering.lasted(now, holds and steers)
        presses = self._pressing.lasted(now, holds and presses)
        return steers or presses or (holds and (brakes or accelerates)), accelerates, hazard
