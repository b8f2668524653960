"""The world model in lane coordinates, as the planning functions use it."""

from math import cos, isfinite, sin
from typing import NamedTuple

from alks_stack.core.config import Config
from alks_stack.core.geometry.frenet import FrenetFrame, FrenetObject
from alks_stack.core.geometry.plane import wrap_angle
from alks_stack.core.types.road import Lanes
from alks_stack.core.types.vehicle import Chassis
from alks_stack.core.types.world import EgoState, WorldModel
from alks_stack.driving.prediction.braking import available_braking

FRAME_JUMP = 1.0  # m in one cycle, by which the centre line has moved to another lane


class FrenetScene(NamedTuple):
    """The ego vehicle and the objects in the Frenet frame. `s` and `d` are our box's centre."""

    frame: FrenetFrame
    ego: EgoState
    s: float
    d: float
    lateral_speed: float  # of that centre, across the lane
    half_lane: float
    objects: list[FrenetObject]  # without those that we can drive over
    full_braking: float  # m/s² that brakes and grip can deliver now
    brake_delay: float  # s from a demand until then, as if that braking came in one step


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
        braking = available_braking(self._vehicle, world.calibration, chassis, ego.accel)
        return FrenetScene(frame, ego, s, d, lateral_speed, half_lane, objects, *braking)
