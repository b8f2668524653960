"""Holds the velocities that a sensor gives against how its objects really move."""

from collections.abc import Sequence
from math import hypot, inf, isfinite, nan
from typing import NamedTuple

from alks_stack.core.geometry.plane import Point, clamp, rotate
from alks_stack.core.types.objects import Detection, ObjectClass
from alks_stack.core.types.world import EgoState
from alks_stack.core.units import TIME_TOLERANCE

CONTRADICTS = (
    "gives velocities that do not match how its objects move: are they relative to the sensor, in"
    " a wrong unit or of a wrong sign, or is its range or our own speed wrong?"
)

# Beside our path, only road users are followed: pieces of a guard rail seem to slide along with us.
AHEAD, _HALF_WIDTH, _NEXT_LANES = 90.0, 1.8, 5.5  # m
_USERS = (ObjectClass.CAR, ObjectClass.TRUCK, ObjectClass.MOTORCYCLE, ObjectClass.BICYCLE)
_MOST_OBJECTS = 4
_FASTEST_CLOSING, _SIDEWAYS = 45.0, 1.0  # m/s, and m from one frame to the next
_HOP = 0.8  # m; one frame counts for no more, as when a radar moves from a bumper to an axle
_MEAN_TIME = 0.5  # s
_TOLERANCE = 2.5  # m/s, beside the noise
_NOISE_SIGMAS, _NOISE_FLOOR = 3.0, 0.15  # of the position, and m
_SCATTER_SIGMAS = 4.0
_LAG = 0.4  # s by which a sensor's own filter may hold a velocity back
_HARDEST = 10.0  # m/s²
_LONGEST_STEP = 0.3  # s
_CONFIRMATION = 0.3  # s
_RECOVERY = 3.0  # s of agreement


class Followed(NamedTuple):
    """An object in our path or beside it."""

    found: Detection
    mean_vx: float
    excess: tuple[float, float] = (0.0, 0.0)  # m moved beyond what the velocity said, fading
    age: float = 0.0
    wrong_for: float = 0.0
    step: float = 0.0  # m, the last frame's part of the excess along the road
    scatter: float = 0.0  # m, of its range from frame to frame


class VelocityCheck:
    """For one sensor. The tracker cannot do this: a wrong velocity breaks its tracks up."""

    def __init__(self, reach: float = AHEAD) -> None:
        self._reach = reach
        self.failed = False
        # As last seen. Those in our path come first, each group from near to far.
        self.followed: list[Followed] = []
        self._before: Sequence[Detection] = ()
        self._stamp = -inf
        self._agreed_for = 0.0

    def update(
        self, stamp: float, detections: Sequence[Detection], ego: EgoState, *, may_recover: bool
    ) -> None:
        """The detections are in base_link, and over ground."""
        dt = stamp - self._stamp
        if -_LONGEST_STEP < dt <= 0:
            return
        if not 0 < dt < _LONGEST_STEP:
            self.followed = []
        wanted = [
            (aside > _HALF_WIDTH, found.x, found)
            for found in detections
            if 0 < found.x < self._reach
            and (aside := off_path(found, ego))
            < (_NEXT_LANES if found.kind in _USERS else _HALF_WIDTH)
        ]
        if not wanted:  # A missed frame ends nothing.
            return
        nearest = [found for *_, found in sorted(wanted)[:_MOST_OBJECTS]]
        self.followed = [self._follow(found, detections, ego, dt) for found in nearest]
        self._stamp, self._before = stamp, detections
        known = [one for one in self.followed if one.age and isfinite(one.found.vx)]
        wrong = [one.wrong_for for one in known if one.wrong_for]
        if 2 * len(wrong) > len(known):
            self._agreed_for = 0.0
            self.failed |= min(wrong) >= _CONFIRMATION - TIME_TOLERANCE
        elif known:
            self._agreed_for += dt
            self.failed &= not (may_recover and self._agreed_for >= _RECOVERY)

    def cautious(self, detections: list[Detection]) -> list[Detection]:
        """A velocity that the positions belie is corrected if that is safer, and else dropped."""
        for obj in self.followed:
            found, excess = obj.found, obj.excess
            if abs(excess[0]) > _NOISE_SIGMAS * found.sigma_x + _NOISE_FLOOR:
                error = excess[0] / _MEAN_TIME
                vx = found.vx + error if error < 0 else nan
                safer = found._replace(vx=vx, sigma_vx=hypot(found.sigma_vx, error))
                detections = [safer if other is found else other for other in detections]
        return detections

    def _follow(
        self, found: Detection, detections: Sequence[Detection], ego: EgoState, dt: float
    ) -> Followed:
        """Links it to the earlier object that its velocity explains best."""
        reach = _SIDEWAYS + _FASTEST_CLOSING * dt
        links = [
            (_residual(found, earlier.found, ego, dt), earlier)
            for earlier in self.followed
            if abs(found.x - earlier.found.x) < reach
            and abs(found.y - earlier.found.y + ego.yaw_rate * dt * found.x) < _SIDEWAYS
        ]
        if not links:
            return Followed(found, found.vx)
        step, earlier = min(links, key=lambda link: hypot(*link[0]))
        if hypot(*step) > _HOP:  # In a row of cones, that is a neighbour if either has a better.
            pairs = [(found, old) for old in self._before]
            pairs += [(new, earlier.found) for new in detections]
            if any(hypot(*_residual(*pair, ego, dt)) < _HOP for pair in pairs):
                return Followed(found, found.vx)
        return _continued(earlier, found, step, dt)


def off_path(found: Detection, ego: EgoState) -> float:
    """How far it is from the arc that we drive."""
    return abs(found.y - ego.yaw_rate / max(ego.speed, 5.0) * found.x * found.x / 2)


def _residual(new: Detection, old: Detection, ego: EgoState, dt: float) -> Point:
    """How far it has moved beyond what its velocity says, if both are the same object."""
    x, y = rotate(old.x - ego.speed * dt, old.y - ego.lateral_speed * dt, -ego.yaw_rate * dt)
    vx, vy = (new.vx + old.vx) / 2, (new.vy + old.vy) / 2
    return _known(new.x - x - dt * vx), _known(new.y - y - dt * vy)


def _continued(earlier: Followed, found: Detection, step: Point, dt: float) -> Followed:
    kept = _MEAN_TIME / (_MEAN_TIME + dt)
    # Far away, ranges scatter more than a sensor tends to admit.
    weight = max(1 - kept, dt / (earlier.age + dt))
    scatter = earlier.scatter + weight * (abs(step[0] - earlier.step) / 2 - earlier.scatter)
    noise = _SCATTER_SIGMAS * scatter if found.x >= AHEAD else 0.0
    hop = max(_HOP, noise)
    along, across = clamp(step[0], -hop, hop), clamp(step[1], -_HOP, _HOP)
    x, y = kept * (earlier.excess[0] + along), kept * (earlier.excess[1] + across)
    change = kept * _known(found.vx - earlier.mean_vx)
    # A change that no vehicle can make is no excuse.
    lag = _LAG * abs(change) if abs(change) < _HARDEST * _MEAN_TIME else 0.0
    allowed = _TOLERANCE * _MEAN_TIME
    wrong = abs(x) > max(allowed + 2 * found.sigma_x + lag, noise)
    wrong |= abs(y) > allowed + 2 * found.sigma_y
    wrong_for = earlier.wrong_for + dt * (along * x + across * y > 0) if wrong else 0.0
    return Followed(found, found.vx - change, (x, y), earlier.age + dt, wrong_for, step[0], scatter)


def _known(value: float) -> float:
    return value if isfinite(value) else 0.0
