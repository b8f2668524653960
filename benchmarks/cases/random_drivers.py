"""Random motorway traffic around the ego, whose drivers react no better than R79 assumes."""

from collections import deque
from dataclasses import dataclass, field
from math import atan2, cos, inf, pi, sin, sqrt
from random import Random

from alks_stack.core.geometry.plane import clamp, rotate
from alks_stack.core.regulations import r79
from alks_stack.core.types.truth import Body
from alks_stack.core.units import KPH
from alks_stack.simulation.scenario import FRAME_TIME
from alks_stack.simulation.traffic.motorway import Motorway
from alks_stack.simulation.traffic.scripted import CAR, MOTORCYCLE, TRUCK, Shape

_BEHIND, _AHEAD = 220.0, 230.0  # m around the ego that are filled, well beyond its sensors
_TRUCK_SPEED = 95 * KPH
_ACCEL, _COMFORT = 1.2, 2.0  # m/s², of the intelligent driver model
_STANDING_GAP = 3.0  # m
_CHANGE_TIME = 4.5  # s
_CHANGE_RATE, _OVERTAKING_RATE, _BRAKING_RATE = 0.01, 0.25, 0.004  # per driver and second


@dataclass(slots=True, eq=False)
class _Vehicle:
    name: str
    shape: Shape
    s: float  # of the centre, along the reference line
    speed: float
    lane: int
    wanted: float = 0.0
    time_gap: float = 1.5
    decided: deque[float] = field(default_factory=deque)  # accelerations, in their reaction time
    to_lane: int = 0
    changed: float = 0.0  # share of a lane change
    brakes_until: float = -inf
    lanes: tuple[int, ...] = ()  # those in which others make room for it


class Traffic:
    """Drivers follow, overtake, change lane and now and then brake.

    Each reacts after 0.4 to 0.9 s, never brakes harder than A, and makes room for the ego only
    once one of its tyres is over the marking.
    """

    def __init__(self, road: Motorway, speeds: list[float], headway: float, rng: Random) -> None:
        """`speeds` gives each lane's, from the slowest; `headway` is the mean, in seconds."""
        self._road, self._speeds, self._headway, self._rng = road, speeds, headway, rng
        self._vehicles: list[_Vehicle] = []
        self._count = 0
        self._ego = _Vehicle("", CAR, 0.0, 0.0, 0)

    def start(self, s: float, speed: float, lane: int, length: float) -> tuple[Body, ...]:
        """The ego begins with its centre at `s`, and the legal distance ahead of it."""
        self._ego = _Vehicle("", CAR._replace(length=length), s, speed, lane, lanes=(lane,))
        self._ego.to_lane = lane
        for number, pace in enumerate(self._speeds):
            first = s + self._rng.uniform(0.0, self._headway * pace)
            if number == lane:
                first = max(first, s + 2.2 * speed + TRUCK.length)
                self._add(number, s - self._spacing(number))
            self._add(number, first)
            for _ in range(20):
                self._fill(number, running=False)
        return tuple(map(self._body, self._vehicles))

    def step(self, now: float, ego: Body) -> tuple[Body, ...]:
        """One frame."""
        self._locate(ego)
        everyone = sorted([self._ego, *self._vehicles], key=lambda vehicle: -vehicle.s)
        leads: dict[int, _Vehicle] = {}
        for vehicle in everyone:
            if vehicle is not self._ego:
                self._drive(now, vehicle, [leads[n] for n in vehicle.lanes if n in leads], everyone)
            leads.update(dict.fromkeys(vehicle.lanes, vehicle))
        near = self._ego.s - 1.5 * _BEHIND, self._ego.s + 1.5 * _AHEAD
        self._vehicles = [v for v in self._vehicles if near[0] < v.s < near[1]]
        self._fill(round(now / FRAME_TIME) % len(self._speeds))
        return tuple(map(self._body, self._vehicles))

    def _locate(self, body: Body) -> None:
        road, ego = self._road, self._ego
        ego.s, ego.speed = road.station(body.x, body.y, ego.s), body.speed
        x, y, heading = road.pose(ego.s, 0.0)
        offset = rotate(body.x - x, body.y - y, -heading)[1]
        reach = (road.lane_width + body.tyre_span) / 2
        numbers = range(len(self._speeds))
        ego.lanes = tuple(n for n in numbers if abs(offset - road.offset(n)) < reach)
        # Nobody pulls into a lane beside a vehicle that is plainly moving there.
        soon = offset + 3.0 * rotate(body.vx, body.vy, -heading)[1]
        ego.to_lane = min(
            numbers, key=lambda n: abs(soon - road.offset(n)) - 1.0 * (n not in ego.lanes)
        )

    def _spacing(self, lane: int) -> float:
        return TRUCK.length + self._speeds[lane] * (
            1.2 + self._rng.expovariate(1 / (self._headway - 1.2))
        )

    def _fill(self, lane: int, *, running: bool = True) -> None:
        """Newcomers appear at the ends, at the lane's spacing from the last vehicle there."""
        ego = self._ego
        there = [v for v in (ego, *self._vehicles) if lane in v.lanes] or [ego]
        first, last = max(there, key=lambda v: v.s), min(there, key=lambda v: v.s)
        if first.s < ego.s + _AHEAD:
            s = first.s + self._spacing(lane)
            self._add(lane, max(s, ego.s + _AHEAD) if running else s)
        if last.s > ego.s - _BEHIND:
            s = last.s - self._spacing(lane)
            s = min(s, ego.s - _BEHIND) if running else s
            self._add(lane, s, sqrt(last.speed**2 + _COMFORT * (last.s - s)) if running else inf)

    def _add(self, lane: int, s: float, top_speed: float = inf) -> None:
        rng, pace = self._rng, self._speeds[lane]
        heavy = pace < _TRUCK_SPEED and rng.random() < (0.35, 0.1, 0.0)[min(lane, 2)]
        shape = TRUCK if heavy else MOTORCYCLE if rng.random() < 0.08 else CAR
        delay = round(rng.uniform(r79.REACTION_TIME, 0.9) / FRAME_TIME)
        self._count += 1
        self._vehicles.append(
            _Vehicle(
                f"Vehicle{self._count}",
                shape,
                s,
                min(pace, top_speed),
                lane,
                pace * rng.uniform(1.0, 1.08),
                rng.uniform(1.1, 1.8),
                deque([0.0] * delay),
                lane,
                lanes=(lane,),
            )
        )

    def _drive(
        self, now: float, vehicle: _Vehicle, leads: list[_Vehicle], everyone: list[_Vehicle]
    ) -> None:
        chance = self._rng.random() / FRAME_TIME
        accel = _ACCEL * (1 - (vehicle.speed / vehicle.wanted) ** 8)
        accel = min([accel, *(_following(vehicle, lead) for lead in leads)])
        if chance < _BRAKING_RATE:
            vehicle.brakes_until = now + self._rng.uniform(1.0, 3.0)
        elif vehicle.to_lane == vehicle.lane and vehicle.speed > 5.0:
            held_up = accel < -0.5 or vehicle.speed < 0.8 * vehicle.wanted
            if chance < _BRAKING_RATE + (_OVERTAKING_RATE if held_up else _CHANGE_RATE):
                self._change_lane(vehicle, everyone)
        vehicle.decided.append(min(accel, -_COMFORT) if now < vehicle.brakes_until else accel)
        accel = max(vehicle.decided.popleft(), -r79.APPROACH_BRAKING)
        vehicle.speed = max(vehicle.speed + accel * FRAME_TIME, 0.0)
        stretch = 1 - self._road.curvature * self._road.offset(vehicle.lane)
        vehicle.s += vehicle.speed * FRAME_TIME / stretch
        if vehicle.to_lane != vehicle.lane:
            vehicle.changed += FRAME_TIME * _change_pace(vehicle)
            if vehicle.changed >= 1:
                vehicle.lane, vehicle.changed = vehicle.to_lane, 0.0
                vehicle.lanes = (vehicle.lane,)

    def _change_lane(self, vehicle: _Vehicle, everyone: list[_Vehicle]) -> None:
        lane = vehicle.lane + self._rng.choice((-1, 1))
        if not 0 <= lane < len(self._speeds):
            return
        for other in everyone:
            if lane in other.lanes or lane == other.to_lane:
                rear, front = sorted((vehicle, other), key=lambda v: v.s)
                closing = max(rear.speed - front.speed, 0.0)
                least = rear.speed + closing * (2.0 + closing / (2 * _COMFORT)) + _STANDING_GAP
                if _gap(rear, front) < least:
                    return
        vehicle.to_lane, vehicle.lanes = lane, (vehicle.lane, lane)

    def _body(self, vehicle: _Vehicle) -> Body:
        start = self._road.offset(vehicle.lane)
        half, phase = (self._road.offset(vehicle.to_lane) - start) / 2, pi * vehicle.changed
        sideways = half * pi * sin(phase) * _change_pace(vehicle)
        x, y, heading = self._road.pose(vehicle.s, start + half * (1 - cos(phase)))
        pose = x, y, heading + atan2(sideways, max(vehicle.speed, 0.1))
        return vehicle.shape.body(vehicle.name, pose, *rotate(vehicle.speed, sideways, heading))


def _change_pace(vehicle: _Vehicle) -> float:
    return clamp(vehicle.speed / 8.0, 0.0, 1.0) / _CHANGE_TIME


def _gap(rear: _Vehicle, front: _Vehicle) -> float:
    return front.s - rear.s - (front.shape.length + rear.shape.length) / 2


def _following(vehicle: _Vehicle, lead: _Vehicle) -> float:
    """The interaction term of the intelligent driver model."""
    closing = vehicle.speed - lead.speed
    dynamic = vehicle.speed * (vehicle.time_gap + closing / (2 * sqrt(_ACCEL * _COMFORT)))
    wanted = _STANDING_GAP + max(dynamic, 0.0)
    return _ACCEL * (1 - (wanted / max(_gap(vehicle, lead), 0.1)) ** 2)
