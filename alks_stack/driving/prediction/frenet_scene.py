"""The world model in lane coordinates, as the planning functions use it."""

from math import cos, isfinite, sin
from typing import NamedTuple

from alks_stack.core.config import Config
from alks_stack.core.geometry.frenet import FrenetFrame, FrenetObject
from alks_stack.core.geometry.plane import wrap_angle
from alks_stack.core.types.road import Lanes
from alks_stack.core.types.vehicle import Chassis
from alks_stack.core.types.world import EgoState, WorldModel
from alks_stack.core.units import GRAVITY


class FrenetScene(NamedTuple):
    """The ego vehicle and the objects in the Frenet frame. `s` and `d` are our box's centre."""

    frame: FrenetFrame
    ego: EgoState
    s: float
    d: float
    lateral_speed: float  # of that centre, across the lane
    half_lane: float
    objects: list[FrenetObject]  # without those that we can drive over
    full_braking: float  # what brakes and grip can deliver now


class FrenetSceneBuilder:
    """Builds scenes, and reuses the Frenet frame while the lanes stay the same."""

    def __init__(self, config: Config) -> None:
        self._vehicle = config.vehicle
        self._passable_height = config.planner.passable_height
        self._frame = FrenetFrame(Lanes(), EgoState())

    def build(self, world: WorldModel, chassis: Chassis | None) -> FrenetScene:
        ego, centre = world.ego, self._vehicle.centre
        if world.lanes is not self._frame.lanes:
            self._frame = FrenetFrame(world.lanes, ego)
        frame = self._frame
        x, y = ego.x + centre * cos(ego.heading), ego.y + centre * sin(ego.heading)
        s, d, heading, _ = frame.project(x, y)
        angle = wrap_angle(ego.heading - heading)
        sideways = ego.lateral_speed + centre * ego.yaw_rate
        objects = [
            frame.place(track)
            for track in world.tracks
            # A height of 0 is one that the sensor did not measure.
            if not 0 < track.height <= self._passable_height and isfinite(sum(track))
        ]
        lateral_speed = ego.speed * sin(angle) + sideways * cos(angle)
        half_lane = frame.width_at(s) / 2
        return FrenetScene(
            frame, ego, s, d, lateral_speed, half_lane, objects, self._braking(chassis)
        )

    def _braking(self, chassis: Chassis | None) -> float:
        """R157 5.3.2: allow for degraded brakes."""
        peak = self._vehicle.peak_deceleration
        if chassis is None:
            return peak
        if 0 <= chassis.brake_capacity < 1:  # Anything else says nothing of the brakes.
            peak *= chassis.brake_capacity
        return min(peak, chassis.grip * GRAVITY) if chassis.grip > 0 else peak
