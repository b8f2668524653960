"""What the prediction gives: a few weighted futures for each object, in lane coordinates."""

from enum import IntEnum
from math import inf, sqrt
from typing import NamedTuple

from alks_stack.core.geometry.frenet import FrenetObject
from alks_stack.driving.prediction.kinematics import Motion

# Noise alone makes a future LIKELY now and then, so that justifies ordinary braking at most.
LIKELY, CERTAIN = 0.5, 0.9


class Manoeuvre(IntEnum):
    """What a road user is doing. Left and right are ours."""

    KEEP_LANE = 0
    CHANGE_LEFT = 1
    CHANGE_RIGHT = 2
    FREE = 3  # not bound to a lane: people, crossing traffic and debris


class LateralMotion(NamedTuple):
    """The offset of a box's centre. It moves one way, from `start`, and comes to rest at `end`."""

    start: float  # m
    speed: float  # m/s, to the left
    end: float  # m; infinite for what crosses the road
    accel: float = 0.0  # m/s², with the sign of the speed
    accel_time: float = 0.0  # s for which that lasts
    sigma: float = 0.0  # m, standard deviation now
    sigma_speed: float = 0.0  # m/s

    def offset(self, time: float) -> float:
        if not self.speed:
            return self.start
        ramp = min(time, self.accel_time)
        offset = self.start + self.speed * time
        if self.accel:
            offset += self.accel * ramp * (time - ramp / 2)
        return min(offset, self.end) if self.speed > 0 else max(offset, self.end)

    def time_to(self, offset: float) -> float:
        """Until it is at an offset; infinite if that is not on its way."""
        distance = offset - self.start
        if distance * self.speed <= 0 or abs(distance) >= abs(self.end - self.start):
            return inf if distance else 0.0
        distance, speed, accel = abs(distance), abs(self.speed), abs(self.accel)
        top_speed = speed + accel * self.accel_time
        beyond = distance - (speed + top_speed) / 2 * self.accel_time
        if beyond >= 0:
            return self.accel_time + beyond / top_speed
        return 2 * distance / (speed + sqrt(speed * speed + 2 * accel * distance))


class Hypothesis(NamedTuple):
    """One future of one object. Its `s` at a time is `obj.s + along.travel(time)`."""

    manoeuvre: Manoeuvre
    probability: float
    along: Motion
    across: LateralMotion


class PredictedObject(NamedTuple):
    """An object and its futures, most probable first. Their probabilities sum to 1."""

    obj: FrenetObject
    hypotheses: tuple[Hypothesis, ...]
    vulnerable: bool = False  # it may be a person or a cyclist

    @property
    def likeliest(self) -> Hypothesis:
        return self.hypotheses[0]

    def occupies(self, right: float, left: float, hypothesis: Hypothesis) -> tuple[float, float]:
        """When its box enters and leaves the band between two offsets; infinite for never."""
        across = hypothesis.across
        right, left = right - self.obj.half_width, left + self.obj.half_width
        near, far = (right, left) if across.speed > 0 else (left, right)
        if right < across.start < left:
            return 0.0, across.time_to(far)
        if not across.speed or (enters := across.time_to(near)) == inf:
            return inf, inf
        return enters, across.time_to(far)

    def probability_within(self, right: float, left: float, horizon: float) -> float:
        """That its box is in the band between two offsets at some time up to the horizon."""
        entering = ((self.occupies(right, left, each)[0], each) for each in self.hypotheses)
        return sum(each.probability for time, each in entering if time <= horizon and time < inf)
