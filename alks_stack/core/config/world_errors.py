"""How the simulated car, road and sensors differ from what the stack is told."""

from dataclasses import dataclass
from typing import Final, Literal

from alks_stack.core.config.schema import setting

World = Literal["exact", "typical", "harsh"]

DRAWN: Final = "drawn"
Size = float | Literal["drawn"]


@dataclass(frozen=True, slots=True)
class WorldErrorsConfig:
    """A number replaces the value that the world would draw from the seed."""

    steering_delay: Size = setting(DRAWN, "Steering dead time, beyond the lag, s.", 0.0, 1.0)
    steering_gain: Size = setting(DRAWN, "Road wheel angle over the reported one.", 0.5, 1.5)
    steering_offset: Size = setting(
        DRAWN, "Reported front wheel angle when the wheels are straight, rad.", -0.05, 0.05
    )
    brake_delay: Size = setting(DRAWN, "Further dead time of brakes and drive, s.", 0.0, 1.0)
    mass_ratio: Size = setting(DRAWN, "Mass over that which the pedals are scaled for.", 0.5, 2.0)
    grade: Size = setting(DRAWN, "Rise per metre forward, if the map has none.", -0.15, 0.15)
    crossfall: Size = setting(
        DRAWN, "Rise per metre to the left, if the map has none.", -0.15, 0.15
    )
    hill_length: Size = setting(
        DRAWN, "Distance over which the grade reverses, m. 0 keeps both slopes constant.", 0.0, 1e5
    )
    gusts: Size = setting(DRAWN, "Peak speed of the side wind, m/s.", 0.0, 40.0)
    position_noise: Size = setting(
        DRAWN, "Standard deviation of the pose on each axis, wandering over 1 s, m.", 0.0, 2.0
    )
    heading_noise: Size = setting(
        DRAWN, "Standard deviation of the pose's heading, wandering over 1 s, rad.", 0.0, 0.1
    )
    position_jumps: Size = setting(DRAWN, "Size of the pose's jumps, m.", 0.0, 5.0)
    pose_age: Size = setting(DRAWN, "Age of the odometry beyond its stamp, s.", 0.0, 1.0)
    heading_bias: Size = setting(DRAWN, "Reported heading less the true one, rad.", -0.1, 0.1)
    mount_yaw: Size = setting(DRAWN, "Turn of the object sensor to the left, rad.", -0.1, 0.1)
    sideways_error: Size = setting(
        DRAWN, "Standard deviation of an object's unreported sideways error at 100 m, m.", 0.0, 5.0
    )
    size_error: Size = setting(DRAWN, "Largest relative error of an object's size.", 0.0, 0.9)
    wrong_classes: Size = setting(DRAWN, "Share of the time that a class is wrong.", 0.0, 1.0)
    grip_threshold: Size = setting(
        DRAWN, "Share of the grip that the tyres must use before it is reported.", 0.0, 1.0
    )
