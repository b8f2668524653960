"""Paths that leave the lanes, for turns and swerves in computed scenarios."""

from math import cos, sin

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.geometry.plane import advance, longitudinal_part, rotate
from alks_stack.core.types.truth import Body
from alks_stack.simulation.scenario import Guidance
from alks_stack.simulation.traffic.scripted import Actor, Profile, Route, Shape

_STEP = 0.1  # m
_PREVIEW = 0.25  # s, as `Guidance` asks


class Path:
    """Straight along x up to s = 0 at the given point, then clothoids, then straight on."""

    def __init__(self, x: float, y: float, *pieces: tuple[float, float]) -> None:
        """Each piece is a length, and the curvature that is reached at its end."""
        self._poses = [(x, y, 0.0)]
        self._curvatures: list[float] = []
        start = 0.0
        for length, end in pieces:
            steps = round(length / _STEP)
            for step in range(steps):
                curvature = start + (end - start) * (step + 0.5) / steps
                self._curvatures.append(curvature)
                self._poses.append(advance(*self._poses[-1], _STEP, curvature * _STEP))
            start = end

    def curvature(self, s: float) -> float:
        index = int(s // _STEP)
        return self._curvatures[index] if 0 <= index < len(self._curvatures) else 0.0

    def pose(self, s: float) -> tuple[float, float, float]:
        index = min(max(int(s // _STEP), 0), len(self._curvatures))
        rest = s - index * _STEP
        return advance(*self._poses[index], rest, self.curvature(s) * rest)


def on_path(path: Path, name: str, shape: Shape, along: Profile, centre: float = 0.0) -> Actor:
    """An actor whose point `centre` metres behind its middle, the rear axle, follows the path."""

    def actor(time: float) -> Body:
        s, speed = along(time)
        x, y, heading = path.pose(s)
        pose = x + centre * cos(heading), y + centre * sin(heading), heading
        return shape.body(name, pose, *rotate(speed, speed * path.curvature(s) * centre, heading))

    return actor


def follow_path(path: Path, along: Profile, vehicle: VehicleConfig) -> Route:
    """The ego's driver keeps to the path, at the speeds of the profile."""
    s, _speed = along(0.0)
    lag = vehicle.brake_dead_time + 0.05

    def route(time: float, ego: Body | None) -> Guidance:
        nonlocal s
        if ego is not None:
            x, y, heading = path.pose(s)
            axle_x, axle_y = rotate(-vehicle.centre, 0.0, ego.heading)
            s += longitudinal_part(ego.x + axle_x - x, ego.y + axle_y - y, heading)
        (_, speed), (_, soon), (_, later) = map(along, (time, time + lag, time + lag + 0.05))
        accel = (later - soon) / 0.05
        return Guidance(*path.pose(s), path.curvature(s + speed * _PREVIEW), speed, accel)

    return route
