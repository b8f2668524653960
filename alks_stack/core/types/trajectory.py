"""A plan for the vehicle's motion."""

from typing import NamedTuple


class Trajectory(NamedTuple):
    """Where the centre of the vehicle's box is to go, in odom, with one entry per point.

    The path reaches at least as far as a stop does, so the gate can follow it if no plan follows.
    """

    t: tuple[float, ...] = ()  # s after the request's stamp, rising from 0
    x: tuple[float, ...] = ()  # m
    y: tuple[float, ...] = ()  # m
    heading: tuple[float, ...] = ()  # rad, of the path
    curvature: tuple[float, ...] = ()  # 1/m
    speed: tuple[float, ...] = ()  # m/s
    accel: tuple[float, ...] = ()  # m/s^2
