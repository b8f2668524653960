"""The simulated driver, as the cabin senses them."""

from math import nan

from alks_stack.core.types.cabin import Cabin, Cue
from alks_stack.core.types.system import Mode
from alks_stack.sim.scenario import Scene

_LEAST_SET_SPEED = 0.5  # m/s


class Driver:
    """Available and belted. Switches the system on when the scenario hands over."""

    def __init__(self) -> None:
        self._handed_over = False

    def cabin(self, now: float, scene: Scene, mode: Mode) -> Cabin:
        self._handed_over |= mode is not Mode.OFF
        speed = scene.guidance.speed
        return Cabin(
            now,
            start_cycle=1,
            seat_occupied=True,
            belt_fastened=True,
            hands_on_wheel=mode is Mode.OFF,
            set_speed=speed if speed > _LEAST_SET_SPEED else nan,
            alks_button=scene.alks_wanted and not self._handed_over,
            blinking=Cue.YES,
            eyes_open=Cue.YES,
        )
