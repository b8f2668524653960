"""R157 Annex 5, test 4.4.3 a): cut-ins on both sides of the boundary of 5.2.5.2.

Each is laid out backwards from the reference point, for an ego that holds its speed. The sideways
move is visible for barely longer than the clause asks, so braking early gains little.
"""

from collections.abc import Callable
from functools import partial
from math import atan2, sin

import numpy as np

from alks_stack.core.geometry.plane import half_extents
from alks_stack.core.regulations.r157_driving import (
    CUT_IN_INTRUSION,
    CUT_IN_VISIBLE_TIME,
    TOP_SPEED,
    cut_in_time_limit,
)
from alks_stack.core.units import KPH
from alks_stack.evaluation.catalogue.case import Case
from alks_stack.evaluation.catalogue.scene_builder import SceneBuilder, from_script
from alks_stack.simulation.traffic.motorway import MARKING_WIDTH
from alks_stack.simulation.traffic.scripted import CAR, MOTORCYCLE, Profile, Shape, changing_lane

_MANOEUVRE_START = 3.0  # s
_AT_REFERENCE_POINT = _MANOEUVRE_START + CUT_IN_VISIBLE_TIME + 0.05  # one frame to spare
_SLOWEST_OTHER_KPH = 20
_PEAK_SPEEDS = np.arange(0.5, 5.0, 0.01)  # m/s sideways

# The time to collision at the reference point, from the clause's limit for it. The clause counts
# the real speeds, so an exempt cut-in is far enough inside to stay so for an ego that brakes early.
_SIDES: dict[str, tuple[str, Callable[[float], float]]] = {
    "mandatory": (
        "just far enough ahead for avoidance to be mandatory",
        lambda limit: limit + 0.05,
    ),
    "exempt": ("too close for avoidance to be mandatory", lambda limit: limit - 0.6),
    "unavoidable": ("too close for any braking to avoid it", lambda _limit: 0.05),
}


def _cut_in(shape: Shape, closing: float, side: str, scene: SceneBuilder) -> float:
    speed = scene.speed - closing
    across = _lane_change(shape, speed, scene)
    _offset, lateral_speed = across(_AT_REFERENCE_POINT)
    heading = atan2(lateral_speed, speed)
    half_length, _half_width = half_extents(shape.length, shape.width, heading)
    overhang = half_length - shape.length / 2
    time_to_collision = _SIDES[side][1](cut_in_time_limit(closing))
    gap = closing * (_AT_REFERENCE_POINT + time_to_collision) + overhang
    scene.add("CutIn", shape, gap, speed, across=across)
    return _MANOEUVRE_START + 6.0 + closing / 4


def _lane_change(shape: Shape, speed: float, scene: SceneBuilder) -> Profile:
    """The gentlest lane change that brings the front tyre to the reference point in time."""
    body = shape.body("", (0.0, 0.0, 0.0), 0.0, 0.0)
    reference = (scene.lane_width - MARKING_WIDTH + body.tyre_span) / 2 - CUT_IN_INTRUSION
    # A narrow vehicle starts with its side where a car's would be.
    start = -scene.road.inwards * (scene.lane_width - (CAR.width - shape.width) / 2)

    def arrives(across: Profile) -> bool:
        offset, rate = across(_AT_REFERENCE_POINT)
        return abs(offset) - body.front_axle * sin(atan2(abs(rate), speed)) <= reference

    return next(
        filter(
            arrives, (changing_lane(start, 0.0, _MANOEUVRE_START, v) for v in _PEAK_SPEEDS.tolist())
        )
    )


def _case(name: str, shape: Shape, closing_kph: int, side: str) -> Case:
    least_kph = closing_kph + _SLOWEST_OTHER_KPH
    return Case(
        f"r157-4.4-{name}-{closing_kph}-slower-{side}",
        f"A {name} that is {closing_kph} km/h slower cuts in {_SIDES[side][0]}",
        from_script(
            partial(_cut_in, shape, closing_kph * KPH, side), least_kph=least_kph, steady=True
        ),
        "R157",
        "Annex 5, 4.4",
        profiles=("alks60", "alks130") if least_kph * KPH <= TOP_SPEED else ("alks130",),
        conditions={"situation": "5.2.5.2", "cut_in": side, "from_kph": least_kph},
    )


CASES = (
    # At this closing speed, braking early brings even the closest cut-in under the clause.
    _case("car", CAR, 10, "mandatory"),
    *(
        _case(name, shape, closing_kph, side)
        for name, shape, speeds in (
            ("car", CAR, (20, 30, 40, 70)),
            ("motorcycle", MOTORCYCLE, (20, 40)),
        )
        for closing_kph in speeds
        for side in ("mandatory", "exempt")
    ),
    *(_case("car", CAR, closing_kph, "unavoidable") for closing_kph in (30, 40, 70)),
    _case("motorcycle", MOTORCYCLE, 40, "unavoidable"),
)
