"""The errors that an object sensor does not own up to."""

from dataclasses import dataclass
from math import exp

from alks_stack.core.geometry.plane import rotate, wrap_angle
from alks_stack.core.types.objects import Detection, ObjectClass
from alks_stack.simulation.world import GaussMarkov, World

_WANDER_TIME = 0.5  # s
_REFERENCE_RANGE = 100.0  # m, at which `sideways_error` is stated
_CLASS_TIME = 1.0  # s for which a class, right or wrong, lasts on average


@dataclass(slots=True)
class _Impression:
    """What the sensor has made of one object."""

    bearing: GaussMarkov
    scales: tuple[float, ...]  # of length, width and height
    kind: ObjectClass
    time: float


class ObjectErrors:
    """A turned mount, and for each object a wandering bearing, wrong size and wrong class."""

    def __init__(self, world: World, mount_x: float) -> None:
        errors = self._errors = world.errors
        self._rng, self._mount_x = world.stream("objects"), mount_x
        self._classes = world.stream("classes")
        self._impressions: dict[str, _Impression] = {}
        self._any = any(
            (errors.mount_yaw, errors.sideways_error, errors.size_error, errors.wrong_classes)
        )

    def distorted(self, exact: Detection, name: str, now: float, ego_speed: float) -> Detection:
        if not self._any:
            return exact
        errors = self._errors
        seen = self._impressions.get(name) or self._first_impression(name, exact.kind, now)
        if self._classes.random() > exp((seen.time - now) / _CLASS_TIME):
            seen.kind = self._classified(exact.kind)
        seen.time = now
        turn = errors.sideways_error / _REFERENCE_RANGE * seen.bearing.at(now) - errors.mount_yaw
        x, y = rotate(exact.x - self._mount_x, exact.y, turn)
        # The sensor measures relative velocity, and adds our speed along what it takes for ahead.
        vx, vy = rotate(exact.vx - ego_speed, exact.vy, -errors.mount_yaw)
        return Detection(
            x + self._mount_x,
            y,
            wrap_angle(exact.heading - errors.mount_yaw),
            exact.length * seen.scales[0],
            exact.width * seen.scales[1],
            exact.height * seen.scales[2],
            vx + ego_speed,
            vy,
            seen.kind,
            *exact[9:],
        )

    def _first_impression(self, name: str, kind: ObjectClass, now: float) -> _Impression:
        rng, error = self._rng, self._errors.size_error
        scales = tuple(rng.uniform(1 - error, 1 + error) for _ in range(3))
        bearing = GaussMarkov(rng, _WANDER_TIME, now)
        seen = self._impressions[name] = _Impression(bearing, scales, self._classified(kind), now)
        return seen

    def _classified(self, kind: ObjectClass) -> ObjectClass:
        if self._classes.random() >= self._errors.wrong_classes:
            return kind
        return self._classes.choice([other for other in ObjectClass if other is not kind])
