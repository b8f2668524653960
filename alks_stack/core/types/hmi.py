"""What the driver is shown and told (R157 6.4)."""

from typing import NamedTuple

from alks_stack.core.types.system import Mode


class Hmi(NamedTuple):
    """The signals of the ALKS."""

    stamp: float
    mode: Mode = Mode.OFF
    refusal: str = ""  # which conditions refused the last activation
