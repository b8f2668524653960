"""The world model: everything perception knows at one instant, in odom."""

from enum import IntFlag
from math import inf
from typing import NamedTuple

from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.road import Lanes, RoadEvent


class EgoState(NamedTuple):
    """The pose and motion of base_link."""

    x: float = 0.0  # m
    y: float = 0.0  # m
    heading: float = 0.0  # rad
    speed: float = 0.0  # m/s, forward
    lateral_speed: float = 0.0  # m/s
    accel: float = 0.0  # m/s^2, forward
    yaw_rate: float = 0.0  # rad/s
    steering_angle: float = 0.0  # rad, at the front wheels

    @property
    def pose(self) -> tuple[float, float, float]:
        return self.x, self.y, self.heading


class Calibration(NamedTuple):
    """What localization has learnt about the vehicle and the road, beyond the configuration."""

    steering_delay: float = 0.0  # s of dead time, beyond the configured lag
    steering_gain: float = 1.0  # curvature driven, over the curvature that was steered for
    steering_offset: float = 0.0  # rad to command at the front wheels in order to drive straight
    brake_delay: float = 0.0  # s of dead time, beyond the configured one
    accel_gain: float = 1.0  # acceleration delivered on the level, over that commanded
    grade: float = 0.0  # m of rise per m forward
    crossfall: float = 0.0  # m of rise per m to the left
    heading_bias: float = 0.0  # rad in the odometry's heading; EgoState is corrected for it
    yaw_rate_bias: float = 0.0  # rad/s in the chassis's yaw rate; EgoState is corrected for it
    speed_scale: float = 1.0  # true speed over the chassis's


class Track(NamedTuple):
    """A confirmed object, with its motion over ground."""

    id: int
    kind: ObjectClass
    x: float  # m, centre of the box
    y: float  # m
    heading: float  # rad
    length: float  # m
    width: float  # m
    height: float  # m
    vx: float = 0.0  # m/s
    vy: float = 0.0  # m/s
    ax: float = 0.0  # m/s^2
    ay: float = 0.0  # m/s^2
    sigma_position: float = 0.05  # m, standard deviation across our heading
    sigma_velocity: float = 0.1  # m/s, standard deviation across our heading
    age: float = 10.0  # s since it was first seen
    unseen: float = 0.0  # s for which it has coasted without a measurement


class SensingFault(IntFlag):
    """Why the world model cannot be trusted in full. Several may hold at once."""

    NONE = 0
    SENSOR_LOST = 1  # one of the object sensors is silent
    SENSOR_BLIND = 2  # one of them is soiled or blocked
    NO_OBJECTS = 4  # none of them works: the tracks only coast, and the road is not clear
    NO_EGO_STATE = 8
    NO_POSITION = 16  # the pose is dead reckoning
    NO_TRANSFORM = 32
    CLOCK_MISMATCH = 64
    MOTION_MISMATCH = 128  # speed, yaw rate, steering or pose contradict each other
    SENSOR_IMPLAUSIBLE = 256  # a sensor is frozen, or its data cannot be right


WRONG_INPUT = SensingFault.MOTION_MISMATCH | SensingFault.SENSOR_IMPLAUSIBLE


class WorldModel(NamedTuple):
    """Ego, lanes and tracks, all brought forward to the stamp."""

    stamp: float
    ego: EgoState
    lanes: Lanes
    tracks: tuple[Track, ...]
    range_ahead: float  # m from the front that the sensors reach in today's conditions
    range_behind: float  # m from the rear
    visible_ahead: float  # m of our own lane that no object hides
    visible_behind_left: float  # m of the next lane to the left, from our rear
    visible_behind_right: float  # m of the next lane to the right
    map_events: tuple[RoadEvent, ...] = ()  # what the map shows ahead
    faults: SensingFault = SensingFault.NONE
    fault_detail: str = ""  # one sentence on the faults, or else on a limit met, for people
    proven_range: float = inf  # m from the front at which objects have been seen (R157 5.1.6)
    calibration: Calibration = Calibration()


class PlannedPath(NamedTuple):
    """Where the planner means base_link to go, in odom. On the wire: nav_msgs/Path."""

    stamp: float
    x: tuple[float, ...]  # m
    y: tuple[float, ...]  # m
    heading: tuple[float, ...]  # rad
