"""Two footprints that move along arcs: when do they first touch?"""

from math import atan2, cos, hypot, inf, sin
from typing import NamedTuple

from alks_stack.core.geometry.plane import advance

Pose = tuple[float, float, float]

# Motion counts as straight and steady for this long, which errs by 4 cm under full braking.
_SEGMENT = 0.2  # s


class ArcMotion(NamedTuple):
    """A rectangle and its predicted motion. Braking ends at standstill."""

    x: float  # m, the point that follows the arc
    y: float
    direction: float  # rad, of travel
    speed: float  # m/s, not negative
    accel: float
    curvature: float
    facing: float  # rad from the direction of travel to the rectangle's length
    half_length: float
    half_width: float
    centre: float = 0.0  # m from that point forward to the rectangle's centre
    brakes_at: float = inf  # s; from then on `braking` replaces `accel`
    braking: float = 0.0

    def pose(self, time: float) -> Pose:
        """The rectangle's centre and heading."""
        x, y, direction, speed, accel, curvature, facing, _, _, centre, brakes_at, braking = self
        distance = 0.0
        if time > brakes_at:
            distance = _travel(speed, accel, brakes_at)
            speed, accel, time = max(speed + accel * brakes_at, 0.0), -braking, time - brakes_at
        distance += _travel(speed, accel, time)
        if distance:
            x, y, direction = advance(x, y, direction, distance, curvature * distance)
        heading = direction + facing
        if centre:
            return x + centre * cos(heading), y + centre * sin(heading), heading
        return x, y, heading

    def grown(self, ahead: float, aside: float) -> "ArcMotion":
        """The same motion, with a margin before the front and along both sides."""
        return self._replace(
            half_length=self.half_length + ahead / 2,
            half_width=self.half_width + aside,
            centre=self.centre + ahead / 2,
        )


class Contact(NamedTuple):
    """The first touch."""

    time: float
    ahead: float  # m by which the other's centre is then ahead of our front


def first_contact(
    own: ArcMotion, other: ArcMotion, horizon: float, narrowing: float = 0.0
) -> Contact | None:
    """The first contact of two moving rectangles, if any.

    Each side of `own` moves in by `narrowing` per second, to allow for prediction error.
    """
    reach = hypot(own.half_length, own.half_width) + hypot(other.half_length, other.half_width)
    fastest = (own.speed + max(own.accel, 0.0) * horizon) * (1 + abs(own.curvature * own.centre))
    fastest += other.speed + max(other.accel, 0.0) * horizon + 1e-6
    time, a, b = 0.0, own.pose(0.0), other.pose(0.0)
    while time < horizon:
        clear_for = (hypot(b[0] - a[0], b[1] - a[1]) - reach) / fastest
        end = min(time + max(clear_for, _SEGMENT), horizon)
        next_a, next_b = own.pose(end), other.pose(end)
        if clear_for < _SEGMENT:
            size = own.half_length, max(own.half_width - narrowing * (time + end) / 2, 0.0)
            other_size = other.half_length, other.half_width
            if touch := _touch(size, other_size, (a, next_a), (b, next_b)):
                share, ahead = touch
                return Contact(time + share * (end - time), ahead)
        time, a, b = end, next_a, next_b
    return None


def beside_arc(x: float, y: float, curvature: float) -> tuple[float, float]:
    """How far a point is left of an arc from the origin along x, and the direction there."""
    along, across = curvature * x, 1 - curvature * y
    offset = (2 * y - curvature * (x * x + y * y)) / (1 + hypot(along, across))
    return offset, atan2(along, across)


def _travel(speed: float, accel: float, time: float) -> float:
    if accel < 0 and speed + accel * time < 0:
        return speed * speed / (-2 * accel)
    return time * (speed + accel * time / 2)


def _touch(
    own_size: tuple[float, float],
    other_size: tuple[float, float],
    own: tuple[Pose, Pose],
    other: tuple[Pose, Pose],
) -> tuple[float, float] | None:
    """The share of a segment at which no axis separates the two any more, and `Contact.ahead`."""
    (a, next_a), (b, next_b) = own, other
    (length, width), (other_length, other_width) = own_size, other_size
    x, y = b[0] - a[0], b[1] - a[1]
    dx, dy = next_b[0] - next_a[0] - x, next_b[1] - next_a[1] - y
    heading, other_heading = (a[2] + next_a[2]) / 2, (b[2] + next_b[2]) / 2
    c, s, other_c, other_s = cos(heading), sin(heading), cos(other_heading), sin(other_heading)
    along, across = abs(c * other_c + s * other_s), abs(c * other_s - s * other_c)
    enters, leaves = 0.0, 1.0
    for ux, uy, reach in (
        (c, s, length + other_length * along + other_width * across),
        (-s, c, width + other_length * across + other_width * along),
        (other_c, other_s, other_length + length * along + width * across),
        (-other_s, other_c, other_width + length * across + width * along),
    ):
        position, change = ux * x + uy * y, ux * dx + uy * dy
        if change < 0:
            position, change = -position, -change
        if position > reach or position + change < -reach:
            return None
        if position < -reach:
            enters = max(enters, (-reach - position) / change)
        if position + change > reach:
            leaves = min(leaves, (reach - position) / change)
    if enters > leaves:
        return None
    return enters, c * (x + enters * dx) + s * (y + enters * dy) - length
