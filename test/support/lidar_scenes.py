"""Perception in open loop, on simulated clouds of scenes that a test lays out."""

from math import cos, inf, sin
from random import Random

import numpy as np

from alks_stack.core.config import load_config
from alks_stack.core.function import Setup
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.truth import Body, GroundTruth
from alks_stack.core.types.vehicle import Odometry
from alks_stack.driving.perception.perception import Perception
from alks_stack.simulation.sensors.lidar import SimulatedLidar

SIZES = {
    ObjectClass.CAR: (4.5, 1.8, 1.5),
    ObjectClass.TRUCK: (12.0, 2.5, 3.5),
    ObjectClass.MOTORCYCLE: (2.2, 0.8, 1.4),
    ObjectClass.BICYCLE: (1.8, 0.55, 1.7),
    ObjectClass.PEDESTRIAN: (0.35, 0.5, 1.8),
}


def body(x, y=0.0, kind=ObjectClass.CAR, heading=0.0, size=None):
    return Body("", kind, x, y, heading, 0.0, 0.0, *(size or SIZES[kind]), 1.0, 1.0)


def xyz(cloud):
    return cloud.points.view("f4").reshape(-1, 3)


def with_xyz(cloud, points):
    packed = np.ascontiguousarray(points, "f4")
    return cloud._replace(points=packed.view([(axis, "f4") for axis in "xyz"]).ravel())


class LidarBench:
    """base_link starts at the origin, and drives at a steady speed and yaw rate."""

    def __init__(self, speed=0.0, yaw_rate=0.0, period=0.1, **settings):
        self.config = load_config(values={"simulation": {"ghost_rate": 0.0}, **settings})
        self.lidar = SimulatedLidar(self.config, Random(1))
        self.perception = Perception(Setup(self.config))
        self.speed, self.yaw_rate, self.period = speed, yaw_rate, period
        self.frame = 0

    def odometry(self, t):
        heading = self.yaw_rate * t
        radius = self.speed / self.yaw_rate if self.yaw_rate else inf
        x, y = (
            (radius * sin(heading), radius * (1 - cos(heading))) if heading else (self.speed * t, 0)
        )
        return Odometry(t, x, y, heading, self.speed, 0.0, self.yaw_rate)

    def scan(self, t, bodies):
        """The mount and the cloud."""
        _, x, y, heading, *_ = self.odometry(t)
        centre = self.config.vehicle.centre
        ego = body(x + centre * cos(heading), y + centre * sin(heading), heading=heading)
        (_, mount), (_, cloud) = self.lidar.sense(GroundTruth(t, ego, tuple(bodies), 0.0, 0.0))
        return mount, cloud

    def drive(self, duration, scene, change=None, also=None):
        """The worlds. `change(cloud)` gives a cloud or several; `also(t)` gives other inputs."""
        worlds = []
        for _ in range(round(duration / self.period)):
            t = self.frame * self.period
            mount, cloud = self.scan(t, scene(t))
            clouds = change(cloud) if change else cloud
            inputs = {
                "odometry": self.odometry(t),
                "transforms": (mount,),
                "lidar": tuple(clouds) if isinstance(clouds, list) else (clouds,),
            }
            worlds += self.perception.step(t, **inputs | (also(t) if also else {}))
            self.frame += 1
        return worlds
