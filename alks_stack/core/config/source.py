"""What a topic is for, and the conventions that its message type leaves open."""

from dataclasses import dataclass
from typing import Literal

from alks_stack.core.config.schema import setting

Role = Literal[
    "lidar",
    "radar",
    "objects",
    "image",
    "camera_info",
    "odometry",
    "speed",
    "steering",
    "imu",
    "transforms",
    "map",
    "chassis",
    "cabin",
    "conditions",
    "clock",
    "engaged",
    "ignore",
]


@dataclass(frozen=True, slots=True)
class Source:
    """One topic."""

    topic: str = setting("", "Its name.")
    role: Role = setting("ignore", "What it is for.")  # noqa: RUF009
    velocity: Literal["usual", "relative", "ground"] = setting(
        "usual", "Of objects; usual is relative to the sensor for radar, and else over ground."
    )
    closing: Literal["negative", "positive"] = setting(
        "negative", "The sign of a RadarScan's Doppler velocity for something that comes nearer."
    )
    stamps: Literal["header", "arrival"] = setting(
        "header", "Choose arrival for a sensor that stamps with a clock of its own."
    )
    range_ahead: float = setting(
        -1.0,
        "How far a list sees, m. Negative is the declared range, if it looks ahead.",
        -1,
        500,
    )
    range_behind: float = setting(
        -1.0, "Likewise. Negative is nothing, but for a radar that faces backwards.", -1, 500
    )
    ground_truth: bool = setting(
        False, "A simulator's own list: it sees all round, and needs no self-check."
    )
    scale: float = setting(
        1.0, "Turns a speed into m/s, or a steering angle into rad at the wheels.", -100.0, 100.0
    )
