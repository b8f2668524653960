"""How closely the trajectory is followed."""

from dataclasses import dataclass

from alks_stack.core.config.schema import setting


@dataclass(frozen=True, slots=True)
class ControlConfig:
    """The trajectory follower."""

    steering_frequency: float = setting(
        1.7, "Natural frequency with which a lateral error is closed, rad/s.", 0.5, 2.0
    )
    observer_bandwidth: float = setting(
        7.0, "How quickly gusts are answered, rad/s. Lower it if the wheel is restless.", 0.5, 8.0
    )
