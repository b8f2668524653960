"""One tracked object: its filters and its box, in the tracker's axes."""

from math import inf, isfinite, log, pi

from alks_stack.core.geometry.plane import half_extents, rotate
from alks_stack.core.types.objects import Detection, ObjectClass
from alks_stack.driving.perception.tracking.axis_filter import AxisFilter

GATE = 16.0  # squared standard deviations
GATE_FLOOR = 0.3**2  # m², so that a confident track survives a sudden manoeuvre
TENTATIVE_COST = 4.0  # a confirmed track gets the first claim to a detection
BOX_HELD = 0.3  # s for which a better source keeps its say over the box
PROVEN, FULL_PROOF = 2.0, 8.0  # in clouds that bore a velocity out

# A list that measures velocity confirms sooner, since one frame then predicts the next.
_HITS_WITH_VELOCITY = 2
HITS = 3
_TENTATIVE_LIFE = 0.22  # s without a hit; outlasts the unseen half of a 10 Hz lidar's turn
_COAST_TIME = 1.0  # s without a hit, for a track that has been seen at least that long

_SHAPE_WEIGHT = 0.25
_CROSSING = 1.0  # m/s across; whoever is faster has turned, and not stopped


class Target:
    """The filters follow the box's centre. An object list shapes it, else lidar, else radar."""

    __slots__ = (
        "_speed", "across", "along", "born", "classed", "confirmed", "heading", "height", "hits",
        "id", "kind", "length", "listed", "outlined", "proof", "seen", "views", "whole", "width",
    )  # fmt: skip

    def __init__(self, number: int, found: Detection, stamp: float, late: float) -> None:
        self.id = number
        self.along = AxisFilter(found.x, found.sigma_x, found.vx, found.sigma_vx)
        self.across = AxisFilter(found.y, found.sigma_y, found.vy, found.sigma_vy)
        if late > 0:
            self.along.predict(late)
            self.across.predict(late)
        self.heading = found.heading
        self.length, self.width, self.height = found.length, found.width, found.height
        self.kind = found.kind
        self.classed = found.kind is not ObjectClass.UNKNOWN  # by a source, and not by its size
        self.born = self.seen = stamp
        self.hits = 1
        self.confirmed = False
        self.whole = False  # the box is a list's, and not just the part that is in view
        self.listed = self.outlined = -inf  # when a list, and a lidar, last had it
        self.proof = [FULL_PROOF, FULL_PROOF]  # that the velocity on each axis is real
        self.views: dict[str, list[float]] = {}  # each lidar's four edges, then their qualities
        self._speed = 0.0  # along, as last predicted

    def predict(self, dt: float, *, coasting: bool) -> None:
        along, across = self.along, self.across
        along.predict(dt, coasting=coasting)
        across.predict(dt, coasting=coasting)
        if abs(across.v) < _CROSSING:
            along.end_braking(self._speed)
        self._speed = along.v

    def cost(self, found: Detection, late: float) -> float | None:
        """The negative log likelihood of a pairing with a list's box; None outside the gate."""
        along = self.along.pp + found.sigma_x**2 + GATE_FLOOR
        across = self.across.pp + found.sigma_y**2 + GATE_FLOOR
        dx = found.x - self.along.position_after(-late)
        dy = found.y - self.across.position_after(-late)
        if not self.whole:  # A part may lie anywhere in the whole.
            own, other = self.reach(), half_extents(found.length, found.width, found.heading)
            dx = max(abs(dx) - abs(own[0] - other[0]), 0.0)
            dy = max(abs(dy) - abs(own[1] - other[1]), 0.0)
        distance = dx**2 / along + dy**2 / across
        if distance > GATE:
            return None
        sure = self.confirmed and self.whole
        return distance + log(along * across) + (0.0 if sure else TENTATIVE_COST)

    def correct(self, found: Detection, stamp: float, late: float) -> None:
        """Takes a list's box."""
        if not self.whole:
            self.whole = True
            self.heading, self.length, self.width = found.heading, found.length, found.width
            self.recentre(found.x, found.y, late)
        self.along.correct(found.x, found.sigma_x, found.vx, found.sigma_vx, late)
        self.across.correct(found.y, found.sigma_y, found.vy, found.sigma_vy, late)
        # A box looks the same from either end, so its heading counts modulo half a turn.
        self.heading += _SHAPE_WEIGHT * ((found.heading - self.heading + pi / 2) % pi - pi / 2)
        self.length += _SHAPE_WEIGHT * (found.length - self.length)
        self.width += _SHAPE_WEIGHT * (found.width - self.width)
        if found.height:  # 0 is a height that was not measured
            self.height += (_SHAPE_WEIGHT if self.height else 1.0) * (found.height - self.height)
        if found.kind is not ObjectClass.UNKNOWN:
            self.kind, self.classed = found.kind, True
        self.listed = stamp
        if self.views:
            self.proof = [FULL_PROOF, FULL_PROOF]
        self.hit(stamp, _HITS_WITH_VELOCITY if isfinite(found.vx) else HITS)

    def hit(self, stamp: float, needed: int = HITS) -> None:
        self.hits += stamp != self.seen
        if stamp > self.seen:
            self.seen = stamp
        if self.hits >= needed:
            self.confirmed = True

    def recentre(self, x: float, y: float, late: float) -> None:
        """The box has another centre, though the object has not moved."""
        own_x, own_y = self.place(late)
        dx, dy = x - own_x, y - own_y
        self.along.p += dx
        self.across.p += dy
        for view in self.views.values():
            view[0] -= dx
            view[1] -= dx
            view[2] -= dy
            view[3] -= dy

    def place(self, late: float) -> tuple[float, float]:
        """Of the centre, that long before the filters' time."""
        if late:
            return self.along.position_after(-late), self.across.position_after(-late)
        return self.along.p, self.across.p

    def reach(self) -> tuple[float, float]:
        """From the centre, along and across the axes."""
        return half_extents(self.length, self.width, self.heading)

    def alive(self, time: float) -> bool:
        unseen = time - self.seen
        if unseen <= _TENTATIVE_LIFE:
            return True
        known = self.confirmed and max(self.proof) >= PROVEN
        return known and unseen <= min(self.seen - self.born, _COAST_TIME)

    def turn_axes(self, angle: float) -> None:
        along, across = self.along, self.across
        along.p, across.p = rotate(along.p, across.p, -angle)
        along.v, across.v = rotate(along.v, across.v, -angle)
        along.a, across.a = rotate(along.a, across.a, -angle)
        self.heading -= angle
