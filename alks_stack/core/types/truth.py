"""Ground truth. Only the simulator, the judge and the recordings may import this."""

from math import cos, sin
from typing import NamedTuple

from alks_stack.core.types.objects import ObjectClass

PASSABLE_HEIGHT = 0.1  # m; a vehicle rolls over a body that is no taller


class Body(NamedTuple):
    """A road user or object as it really is, in odom."""

    name: str
    kind: ObjectClass
    x: float  # m, centre of the box
    y: float  # m
    heading: float  # rad
    vx: float  # m/s
    vy: float  # m/s
    length: float  # m
    width: float  # m
    height: float  # m
    front_axle: float  # m from the centre forward to the front axle
    tyre_span: float  # m between the outer edges of the front tyres

    @property
    def speed(self) -> float:
        """Along the heading, so negative when reversing."""
        return self.vx * cos(self.heading) + self.vy * sin(self.heading)


class GroundTruth(NamedTuple):
    """Everything on the road at one instant."""

    stamp: float
    ego: Body
    others: tuple[Body, ...]
    ego_accel: float  # m/s^2, forward, as delivered
    ego_lateral_accel: float  # m/s^2


class Injection(NamedTuple):
    """Something done to the simulated driver, vehicle or stack, as by `--event`."""

    stamp: float
    name: str
    argument: str = ""
