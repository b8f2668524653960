"""R157 Annex 5, tests 4.1 to 4.6: lane keeping, obstacles, following, cut-in, cut-out, sensing."""

from collections.abc import Callable
from functools import partial
from math import cos, sin, tau
from random import Random

from alks_stack.core.regulations.r157_driving import PEDESTRIAN_SPEED
from alks_stack.core.types.objects import ObjectClass
from alks_stack.evaluation.catalogue.case import Case
from alks_stack.evaluation.catalogue.scene_builder import SceneBuilder, from_script
from alks_stack.simulation.traffic.scripted import (
    CAR,
    MOTORCYCLE,
    PEDESTRIAN,
    TRUCK,
    Shape,
    changing_lane,
    drifting,
)

_BARRIER = Shape(ObjectClass.OBSTACLE, 0.5, 3.3, 1.0)
_VEHICLES = {"car": CAR, "motorcycle": MOTORCYCLE}
_TARGETS = {**_VEHICLES, "pedestrian": PEDESTRIAN, "barrier": _BARRIER}
_BENDS = {"left": 1, "right": -1}
_MANOEUVRE_START = 3.0  # s at which a manoeuvre begins
# By test: the clause that must come up in a run, unless the case names others.
_SITUATIONS = {
    "4.1": "5.2.1",
    "4.2": "5.2.4",
    "4.3": "5.2.3.3",
    "4.4": "5.2.5.2",
    "4.5": "5.2.4",
    "4.6": "7.1.1",
}


def _stopping_time(scene: SceneBuilder) -> float:
    return 9.0 + scene.speed / 2


def _five_minutes(scene: SceneBuilder) -> float:
    """A lead takes the ego through its whole range of speeds."""
    speed = scene.speed
    shares = (0.7, 0.4, 0.1, 0.5, 0.9, 0.25, 1.0)
    changes = [(20.0 + 35.0 * n, 1.0, share * speed) for n, share in enumerate(shares)]
    scene.add("Lead", CAR, scene.least_gap + 6.0, speed, *changes)
    return 302.0


def _empty_road(_scene: SceneBuilder) -> float:
    return 20.0


def _swerving_lead(shape: Shape, scene: SceneBuilder) -> float:
    reach, omega = (scene.lane_width - shape.width) / 2, tau / 7.0

    def swerve(time: float) -> tuple[float, float]:
        return reach * sin(omega * time), reach * omega * cos(omega * time)

    scene.add("Lead", shape, scene.least_gap + 4.0, scene.speed, across=swerve)
    return 16.0


def _alongside(shape: Shape, side: int, scene: SceneBuilder) -> float:
    """A vehicle alongside moves over until its side is on the marking."""
    near = side * (scene.lane_width + shape.width) / 2
    across = changing_lane(side * scene.lane_width, near, _MANOEUVRE_START, 0.3)
    gap = -(scene.config.vehicle.length + shape.length) / 2
    scene.add("Alongside", shape, gap, scene.speed, across=across)
    return 14.0


def _blocked(shapes: tuple[Shape, ...], across: float, scene: SceneBuilder) -> float:
    for n, shape in enumerate(shapes):
        scene.add(f"Target{n + 1}", shape, 20.0 + 5.0 * scene.speed + 15.0 * n, across=across)
    return 4.0 + _stopping_time(scene)


def _crossing(side: int, scene: SceneBuilder) -> float:
    """A pedestrian crosses, and would meet an ego that did not brake in mid-lane."""
    start, meeting = 4.5, _MANOEUVRE_START + 4.5 / PEDESTRIAN_SPEED
    across = drifting(side * start, -side * 2 * start, _MANOEUVRE_START, PEDESTRIAN_SPEED)
    scene.add("Pedestrian", PEDESTRIAN, scene.speed * meeting, across=across)
    return meeting + 6.0


def _following(shape: Shape, across: float, scene: SceneBuilder) -> float:
    speed = scene.speed
    changes = (4.0, 1.5, 0.4 * speed), (8.0 + speed / 2, 1.0, 0.7 * speed)
    scene.add("Lead", shape, scene.least_gap + 4.0, speed, *changes, across=across)
    return 14.0 + speed / 2


def _stop_and_go(scene: SceneBuilder) -> float:
    speed = scene.speed
    changes = [(3.0, 2.0, 0.0), (14.0, 1.5, 3.0), (19.0, 1.5, 0.0), (25.0, 1.2, speed)]
    scene.add("Lead", CAR, scene.least_gap + 4.0, speed, *changes)
    return 36.0


def _dip(scene: SceneBuilder) -> float:
    speed = scene.speed
    gap = scene.least_gap + scene.config.planner.gap_margin
    scene.add("Lead", CAR, gap, speed, (3.0, 1.5, 0.8 * speed), (5.0 + speed / 7.5, 1.0, speed))
    return 20.0


def _irregular(scene: SceneBuilder) -> float:
    """A lead changes its speed at random, as in dense traffic."""
    draw = Random(0).uniform
    changes = [(3.0 * n, draw(0.3, 2.0), draw(0.5, 1.0) * scene.speed) for n in range(1, 12)]
    scene.add("Lead", CAR, scene.least_gap + 4.0, scene.speed, *changes)
    return 40.0


def _lead_brakes(shape: Shape, braking: float, scene: SceneBuilder) -> float:
    scene.add("Lead", shape, scene.least_gap + 0.2, scene.speed, (1.3, braking, 0.0))
    return 6.0 + scene.speed / 4


def _cut_in(
    shape: Shape, time_to_reach: float, lateral_speed: float, rate: float, scene: SceneBuilder
) -> float:
    """A vehicle 20 km/h slower moves over, and changes its speed at `rate` as it does.

    Peak sideways speeds of 0.7 to 3 m/s take sideways accelerations of 0.3 to 5 m/s².
    """
    closing = min(5.5, scene.speed / 2)
    speed = scene.speed - closing
    changes = (
        [(_MANOEUVRE_START, abs(rate), scene.speed if rate > 0 else speed / 2)] if rate else []
    )
    across = changing_lane(
        -scene.road.inwards * scene.lane_width, 0.0, _MANOEUVRE_START, lateral_speed
    )
    scene.add(
        "CutIn", shape, closing * (_MANOEUVRE_START + time_to_reach), speed, *changes, across=across
    )
    return _MANOEUVRE_START + 11.0


def _cut_out(shapes: tuple[Shape, ...], scene: SceneBuilder) -> float:
    gap = scene.least_gap + 4.0
    across = changing_lane(0.0, scene.road.inwards * scene.lane_width, _MANOEUVRE_START, 2.0)
    scene.add("Lead", CAR, gap, scene.speed, across=across)
    beyond = gap + CAR.length + scene.speed * (_MANOEUVRE_START + 2.3)
    for n, shape in enumerate(shapes):
        scene.add(f"Target{n + 1}", shape, beyond + 15.0 * n)
    return _MANOEUVRE_START + _stopping_time(scene)


def _at_range(shape: Shape, lanes_over: float, scene: SceneBuilder) -> float:
    gap = scene.config.system.range_ahead + 10.0 + 2.0 * scene.speed
    scene.add("Target", shape, gap, across=lanes_over * scene.lane_width)
    return 4.0 + 10.0 / scene.speed


def _closing_from_the_side(side: int, scene: SceneBuilder) -> float:
    width = scene.lane_width
    across = changing_lane(side * 2 * width, side * (width + MOTORCYCLE.width) / 2, 1.5, 0.8)
    gap = -(scene.config.vehicle.length + MOTORCYCLE.length) / 2
    scene.add("Target", MOTORCYCLE, gap, scene.speed, across=across)
    return 14.0


def _case(
    test: str,
    name: str,
    title: str,
    script: Callable[[SceneBuilder], float],
    *,
    share: float = 1.0,
    cap_kph: float = 130.0,
    bend: int = 0,
    **conditions: str,
) -> Case:
    # Settling to the cruising speed must not count as speed shed in anticipation.
    steady = conditions.get("manoeuvre") == "foreseeable"
    scenario = from_script(script, share=share, cap_kph=cap_kph, bend=bend, steady=steady)
    name, number = f"r157-{test}-{name}", f"Annex 5, {test}"
    conditions = {"situation": _SITUATIONS[test], **conditions}
    return Case(name, title, scenario, "R157", number, conditions=conditions)


# fmt: off
_LANE_KEEPING = [
    _case("4.1", "five-minutes", "Five minutes across the range of speeds", _five_minutes,
          situation="5.2.1 5.2.3.3"),
    *(_case("4.1", f"curve-{side}", f"A curve to the {side}", _empty_road, bend=bend)
      for side, bend in _BENDS.items()),
    _case("4.1", "curve-slowly", "A curve at low speed", _empty_road, share=0.15, bend=1),
    *(_case("4.1", f"swerving-{name}", f"A {name} swerves in the lane ahead",
            partial(_swerving_lead, shape), situation="5.2.1 5.2.3.3")
      for name, shape in _VEHICLES.items()),
    _case("4.1", "truck-alongside", "A truck close alongside", partial(_alongside, TRUCK, -1),
          situation="5.2.1 5.2.2"),
    _case("4.1", "motorcycle-alongside", "A motorcycle close alongside on a curve",
          partial(_alongside, MOTORCYCLE, 1), bend=-1, situation="5.2.1 5.2.2"),
]
_BLOCKED_LANE = [
    *(_case("4.2", name, f"A standing {name}", partial(_blocked, (shape,), 0.0))
      for name, shape in _TARGETS.items()),
    _case("4.2", "partly-blocked", "A car half in the lane", partial(_blocked, (CAR,), 1.75)),
    _case("4.2", "several", "A pedestrian, a motorcycle and a truck in a row",
          partial(_blocked, (PEDESTRIAN, MOTORCYCLE, TRUCK), 0.0)),
    _case("4.2", "on-a-curve", "A standing car on a curve", partial(_blocked, (CAR,), 0.0), bend=1),
    *(_case("4.2", f"crossing-from-{side}", f"A pedestrian crosses from the {side}",
            partial(_crossing, sign), cap_kph=60.0, situation="5.2.5.3")
      for side, sign in _BENDS.items()),
]
_FOLLOWING = [
    *(_case("4.3", name, f"A {name} slows and speeds up", partial(_following, shape, 0.0))
      for name, shape in _VEHICLES.items()),
    _case("4.3", "slowly", "Following at low speed", partial(_following, CAR, 0.0), share=0.2),
    _case("4.3", "off-centre-on-a-curve", "A motorcycle near the marking on a curve",
          partial(_following, MOTORCYCLE, 1.2), bend=-1),
    _case("4.3", "irregular", "A lead whose speed never settles", _irregular),
    _case("4.3", "dip", "A dip in the lead's speed must not deepen", _dip, manoeuvre="dip"),
    _case("4.3", "stop-and-go", "Stop and go", _stop_and_go, cap_kph=40.0),
    *(_case("4.3", f"{name}-brakes",
            f"A {name} brakes at 6 m/s² from the minimum following distance",
            partial(_lead_brakes, shape, 6.0), situation="5.2.5.1")
      for name, shape in _VEHICLES.items()),
    _case("4.3", "full-braking", "A car brakes at 9.81 m/s² from the minimum following distance",
          partial(_lead_brakes, CAR, 9.81), situation="5.2.5.1"),
]
_CUT_INS = [
    _case("4.4", f"{name}-{kind}", f"A {name} cuts in {how}", partial(_cut_in, shape, *figures),
          manoeuvre="foreseeable" if kind == "gently" else "sudden")
    for name, shape in _VEHICLES.items()
    for kind, how, figures in (
        ("gently", "slowly, well ahead", (6.0, 0.7, 0.0)),
        ("sharply", "quickly, close ahead", (2.6, 2.0, 0.0)),
        ("accelerating", "while speeding up", (2.5, 1.2, 1.5)),
        ("braking", "while braking", (4.0, 1.5, -3.0)),
        ("too-close", "too close for avoidance to be mandatory", (1.05, 3.0, 0.0)),
    )
]
_CUT_OUTS = [
    *(_case("4.5", name, f"The lead swerves round a standing {name}", partial(_cut_out, (shape,)))
      for name, shape in _TARGETS.items()),
    _case("4.5", "several", "The lead swerves round several obstacles",
          partial(_cut_out, (PEDESTRIAN, CAR, TRUCK))),
]
_FIELD_OF_VIEW = [
    *(_case("4.6", f"{name}-{place}", f"A {name} at the declared range, {place.replace('-', ' ')}",
            partial(_at_range, shape, lanes_over), detection="ahead")
      for name, shape in (("motorcycle", MOTORCYCLE), ("pedestrian", PEDESTRIAN))
      for place, lanes_over in (("in-lane", 0.0), ("far-left", 1.5), ("far-right", -1.5))),
    *(_case("4.6", f"closing-from-{side}", f"A motorcycle closes in from the {side}",
            partial(_closing_from_the_side, sign), detection="beside", situation="7.1.2")
      for side, sign in _BENDS.items()),
]
# fmt: on

CASES = (*_LANE_KEEPING, *_BLOCKED_LANE, *_FOLLOWING, *_CUT_INS, *_CUT_OUTS, *_FIELD_OF_VIEW)
