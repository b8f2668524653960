"""What a reference driver faces, and the loop that drives one through it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class TargetState(NamedTuple):
    """The one body that matters in each case, at one instant, in the coordinates of our lane."""

    position: Floats  # of its centre, from where ours was at the start
    speed: Floats
    offset: Floats  # unsigned, of its centre from ours
    approach: Floats  # sideways speed towards us
    reach_along: Floats  # half its length plus half ours
    reach_across: Floats
    visible: Flags  # false while a lead hides it
    cue: Flags  # model 1 can perceive the manoeuvre


class Traffic(NamedTuple):
    """A batch of cases of one kind."""

    speed: Floats  # ours, at the start
    other: Callable[[float], TargetState]  # by the time since the start
    duration: float
    cut_in: bool
    stated_at: float = 0.0  # the time at which the case's stated state holds


@dataclass(frozen=True)
class Deviations:
    """Where the JRC's software departs from the text. All false is the text itself."""

    step: float = 0.02  # s; delays round up to it
    delay_counts_unsafe_steps: bool = False  # and no braking happens in the others
    simplified_model_1: bool = False  # no perception stages, no 0.85 g; slows during its delay
    distant_cut_in_ends_run: bool = False  # model 1: a first overlap beyond 2 s is no crash
    ahead_by_centres: bool = False  # model 2
    unclamped_acceleration: bool = False  # in one branch of model 2's CFS


AS_WRITTEN = Deviations()
JRC = Deviations(0.1, True, True, True, True, True)


class Driver(Protocol):
    """A reference driver of a batch of cases."""

    def braking(self, gap: Floats, speed: Floats, accel: Floats, other: TargetState, /) -> Floats:
        """The deceleration for the coming step."""


class Outcome(NamedTuple):
    """The result of each case of a batch."""

    crashed: Flags
    least_gap: Floats  # m between the boxes; 0 for a crash


def simulate(traffic: Traffic, driver: Driver, step: float) -> Outcome:
    """Drives a reference driver through a batch of cases.

    Speed is updated before position. The driver only brakes, and any overlap is a crash.
    """
    speed = traffic.speed.copy()
    position, accel = np.zeros_like(speed), np.zeros_like(speed)
    least = np.full_like(speed, np.inf)
    crashed = np.zeros(speed.shape, dtype=np.bool_)
    for n in range(round(traffic.duration / step) + 1):
        other = traffic.other(n * step)
        along = np.abs(other.position - position) - other.reach_along
        across = other.offset - other.reach_across
        crashed |= (along < 0) & (across < 0)
        least = np.minimum(least, np.hypot(np.maximum(along, 0), np.maximum(across, 0)))
        gap = other.position - position - other.reach_along
        slower = np.maximum(speed - driver.braking(gap, speed, accel, other) * step, 0.0)
        accel, speed = (slower - speed) / step, slower
        position += speed * step
    return Outcome(crashed, least)
