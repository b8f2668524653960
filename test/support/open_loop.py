"""Perception and the AEBS in manual driving along a circle, fed with what a test makes of it."""

from math import cos, sin
from typing import NamedTuple

from alks_stack.core import topics
from alks_stack.core.config import load_config
from alks_stack.core.function import Setup
from alks_stack.core.types.objects import DetectionList
from alks_stack.core.types.vehicle import Chassis, Odometry
from alks_stack.runtime.graph.lockstep import LockstepHost
from alks_stack.runtime.graph.table import NODES

SPEED, YAW_RATE = 15.0, 0.06


class Fed(NamedTuple):
    worlds: list
    braked: bool

    def first(self, faults):
        """The first world with any of these faults."""
        return next((world for world in self.worlds if world.faults & faults), None)


def on_the_circle(t, speed=SPEED, yaw_rate=YAW_RATE):
    turn = yaw_rate * t
    radius = speed / yaw_rate if yaw_rate else 0.0
    x, y = (radius * sin(turn), radius * (1 - cos(turn))) if yaw_rate else (speed * t, 0.0)
    return Odometry(t, x, y, turn, speed, 0.0, yaw_rate)


def listed(t, *found, frame="base_link", **fields):
    return DetectionList(t, frame, "front", found, **fields)


def feed(changes, duration=3.0, *, yaw_rate=YAW_RATE, profile="alks60", **settings):
    """`changes(t, odometry, chassis)` gives messages by topic, or None for a silent one."""
    settings = {"mrm.rear_slip": 0.0} | settings  # This vehicle follows the circle with no slip.
    setup = Setup(load_config(profile=profile, values=settings))
    host = LockstepHost(setup, [node for node in NODES if node.name in ("perception", "aebs")])
    worlds, braked = [], False
    for t in (n / 20 for n in range(round(duration * 20) + 1)):
        odometry, chassis = on_the_circle(t, yaw_rate=yaw_rate), Chassis(t, SPEED, 0.0, yaw_rate)
        sound = {topics.ODOMETRY: odometry, topics.CHASSIS: chassis, topics.OBJECTS: listed(t)}
        for topic, message in (sound | changes(t, odometry, chassis)).items():
            if message is not None:
                host.publish(t, topic, message)
        host.tick(t)
        worlds.append(host.latest(topics.WORLD))
        braked |= host.latest(topics.AEBS_REQUEST).active
    return Fed(worlds, braked)
