"""The multi-object tracker: lists without identities in, confirmed tracks out."""

from bisect import bisect_left
from collections.abc import Iterable
from math import cos, isfinite, log, pi, sin

from alks_stack.core.geometry import rotate, wrap_angle
from alks_stack.core.types.objects import Detection, Kind
from alks_stack.core.types.world import Track
from alks_stack.perception.assignment import assign
from alks_stack.perception.axis_filter import AxisFilter

_GATE = 16.0  # squared standard deviations
_GATE_FLOOR = 0.3**2  # m², so that a confident track survives a sudden manoeuvre
_GATE_REACH = 12.0  # m along; nothing further is even compared
_TENTATIVE_COST = 4.0  # a confirmed track gets the first claim to a detection

# A list that measures velocity confirms sooner, since one frame then predicts the next.
_HITS_WITH_VELOCITY = 2
_HITS_WITHOUT = 3
_TENTATIVE_LIFE = 0.22  # s without a hit; outlasts the unseen half of a 10 Hz lidar's turn
_COAST_TIME = 1.0  # s without a hit, for a track that has been seen at least that long
_COASTING_AFTER = 0.25  # s

_SHAPE_WEIGHT = 0.25
_REALIGN_ANGLE = 0.02  # rad


class _Target:
    """One object's filters and shape, in the tracker's axes."""

    __slots__ = (
        "across", "along", "born", "confirmed", "heading", "height", "hits", "id", "kind",
        "length", "seen", "width",
    )  # fmt: skip

    def __init__(self, number: int, found: Detection, stamp: float, late: float) -> None:
        self.id = number
        self.along = AxisFilter(found.x, found.sigma_x, found.vx, found.sigma_vx)
        self.across = AxisFilter(found.y, found.sigma_y, found.vy, found.sigma_vy)
        if late > 0:
            self.along.predict(late)
            self.across.predict(late)
        self.heading, self.length, self.width, self.height = found[2:6]
        self.kind = found.kind
        self.born = self.seen = stamp
        self.hits = 1
        self.confirmed = False

    def cost(self, found: Detection, late: float) -> float | None:
        """The negative log likelihood of the pairing; None outside the gate."""
        along = self.along.pp + found.sigma_x**2 + _GATE_FLOOR
        across = self.across.pp + found.sigma_y**2 + _GATE_FLOOR
        distance = (found.x - self.along.position_after(-late)) ** 2 / along
        distance += (found.y - self.across.position_after(-late)) ** 2 / across
        if distance > _GATE:
            return None
        return distance + log(along * across) + (0.0 if self.confirmed else _TENTATIVE_COST)

    def correct(self, found: Detection, stamp: float, late: float) -> None:
        self.along.correct(found.x, found.sigma_x, found.vx, found.sigma_vx, late)
        self.across.correct(found.y, found.sigma_y, found.vy, found.sigma_vy, late)
        # A box looks the same from either end, so its heading counts modulo half a turn.
        self.heading += _SHAPE_WEIGHT * ((found.heading - self.heading + pi / 2) % pi - pi / 2)
        self.length += _SHAPE_WEIGHT * (found.length - self.length)
        self.width += _SHAPE_WEIGHT * (found.width - self.width)
        self.height += _SHAPE_WEIGHT * (found.height - self.height)
        if found.kind is not Kind.UNKNOWN:
            self.kind = found.kind
        self.hits += stamp != self.seen
        self.seen = max(self.seen, stamp)
        if self.hits >= (_HITS_WITH_VELOCITY if isfinite(found.vx) else _HITS_WITHOUT):
            self.confirmed = True

    def alive(self, time: float) -> bool:
        life = min(max(self.seen - self.born, _TENTATIVE_LIFE), _COAST_TIME)
        return time - self.seen <= (life if self.confirmed else _TENTATIVE_LIFE)

    def turn_axes(self, angle: float) -> None:
        along, across = self.along, self.across
        along.p, across.p = rotate(along.p, across.p, -angle)
        along.v, across.v = rotate(along.v, across.v, -angle)
        along.a, across.a = rotate(along.a, across.a, -angle)
        self.heading -= angle


class Tracker:
    """Tracks in odom, so that the ego's own motion needs no compensation.

    Sensors err differently along and across the vehicle. The filters therefore work on axes that
    follow the ego's heading, where the two directions are independent.
    """

    def __init__(self) -> None:
        self._targets: list[_Target] = []
        self._time = float("-inf")
        self._axis = 0.0
        self._count = 0

    def update(
        self, stamp: float, pose: tuple[float, float, float], detections: Iterable[Detection]
    ) -> None:
        """Takes one frame, in the sensor axes that stood at `pose` then. It may be late."""
        if stamp > self._time:
            self._predict(stamp)
            self._align(pose[2])
        late = self._time - stamp
        found = self._in_own_axes(detections, pose)
        targets = self._targets
        paired = set()
        for row, column in assign(self._candidates(found, late)):
            targets[row].correct(found[column], stamp, late)
            paired.add(column)
        for column, detection in enumerate(found):
            if column not in paired:
                self._count += 1
                targets.append(_Target(self._count, detection, stamp, late))
        self._targets = [target for target in targets if target.alive(self._time)]

    def tracks(self, now: float) -> tuple[Track, ...]:
        """The confirmed tracks, brought forward to `now`. Without frames they coast for ever."""
        c, s = cos(self._axis), sin(self._axis)
        return tuple([self._track(t, now, c, s) for t in self._targets if t.confirmed])

    def _track(self, target: _Target, now: float, c: float, s: float) -> Track:
        along, across, dt = target.along, target.across, now - self._time
        # An acceleration is carried only briefly; after that the velocity holds.
        carried = min(dt, _COASTING_AFTER)
        u, w = along.v + carried * along.a, across.v + carried * across.a
        p = along.position_after(carried) + (dt - carried) * u
        q = across.position_after(carried) + (dt - carried) * w
        return Track(
            target.id,
            target.kind,
            c * p - s * q,
            s * p + c * q,
            wrap_angle(target.heading + self._axis),
            target.length,
            target.width,
            target.height,
            c * u - s * w,
            s * u + c * w,
            c * along.a - s * across.a,
            s * along.a + c * across.a,
            across.pp**0.5,
            across.vv**0.5,
            now - target.born,
            max(now - target.seen - min(dt, _COASTING_AFTER), 0.0),
        )

    def _predict(self, stamp: float) -> None:
        dt = stamp - self._time
        for target in self._targets:
            coasting = stamp - target.seen > _COASTING_AFTER
            target.along.predict(dt, coasting=coasting)
            target.across.predict(dt, coasting=coasting)
        self._time = stamp

    def _align(self, heading: float) -> None:
        angle = wrap_angle(heading - self._axis)
        if abs(angle) > _REALIGN_ANGLE:
            for target in self._targets:
                target.turn_axes(angle)
            self._axis = heading

    def _in_own_axes(
        self, detections: Iterable[Detection], pose: tuple[float, float, float]
    ) -> list[Detection]:
        """Sorted along the axis. Boxes with a position or size that is not a number are dropped."""
        x, y = rotate(pose[0], pose[1], -self._axis)
        angle = wrap_angle(pose[2] - self._axis)
        c, s = cos(angle), sin(angle)
        found = [
            Detection(
                x + c * d.x - s * d.y,
                y + s * d.x + c * d.y,
                d.heading + angle,
                *d[3:6],
                c * d.vx - s * d.vy if isfinite(d.vy) else d.vx,
                s * d.vx + c * d.vy,
                d.kind,
                *d[9:],
            )
            for d in detections
            if isfinite(sum(d[:6]) + d.sigma_x + d.sigma_y)
        ]
        found.sort(key=lambda detection: detection.x)
        return found

    def _candidates(self, found: list[Detection], late: float) -> list[tuple[int, int, float]]:
        positions = [detection.x for detection in found]
        candidates = []
        for row, target in enumerate(self._targets):
            position = target.along.position_after(-late)
            first = bisect_left(positions, position - _GATE_REACH)
            for column in range(first, bisect_left(positions, position + _GATE_REACH)):
                cost = target.cost(found[column], late)
                if cost is not None:
                    candidates.append((row, column, cost))
        return candidates
