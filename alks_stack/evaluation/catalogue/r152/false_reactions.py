"""R152 Annex 3, appendix 2: scenarios in which the AEBS must stay silent.

The seed varies what the text leaves open. Each target is then put where the planned drive just
meets the stated times to collision, whatever the vehicle's size.
"""

from collections.abc import Callable, Mapping
from functools import partial
from math import asin, cos, pi, sin, sqrt
from random import Random

from alks_stack.core.config import Config
from alks_stack.core.regulations import r152
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.units import KPH
from alks_stack.evaluation.catalogue.case import Case
from alks_stack.evaluation.catalogue.parameters import Parameter, parse_parameters
from alks_stack.evaluation.catalogue.proving_ground import MARK, ProvingGround
from alks_stack.evaluation.judge.metrics.relative_motion import turn_and_clear_points
from alks_stack.simulation.scenario import EGO, FRAME_TIME
from alks_stack.simulation.traffic.paths import Path, on_path
from alks_stack.simulation.traffic.scripted import (
    BICYCLE,
    CAR,
    PEDESTRIAN,
    Actor,
    Profile,
    ScriptedScenario,
    Shape,
    moving,
)

_RAIL = Shape(ObjectClass.OBSTACLE, 2.0, 0.15, 0.75)
_RAIL_PIECES = range(-1, 9)
_SIGN = Shape(ObjectClass.OBSTACLE, 0.3, 0.9, 1.6)
_TTC_SHARE = 0.9  # of the stated limits; the rest is for the driver's tracking error
_STEADY = 1.0  # s before the driver slows
_SPEED_MARGIN = 0.6 * KPH  # above a stated least speed

_Builder = Callable[[Mapping[str, str], Config, int], ScriptedScenario]
_Layout = tuple[Path, Profile, list[Actor], float]  # the target comes first; then the duration


def _farthest_valid_layout(
    ground: ProvingGround, number: int, lay_out: Callable[[float], _Layout], low: float, high: float
) -> ScriptedScenario:
    """The layout for the largest distance in the range that meets the scenario's conditions."""
    vehicle, stated = ground.vehicle, r152.FALSE_REACTIONS[number]
    shape = Shape(ObjectClass.CAR, vehicle.length, vehicle.width, vehicle.height)
    for _ in range(8):
        middle = (low + high) / 2
        path, along, actors, duration = lay_out(middle)
        ego = on_path(path, EGO, shape, along, vehicle.centre)
        times = (n * FRAME_TIME for n in range(round(duration / FRAME_TIME)))
        found = turn_and_clear_points(
            (t, own, other) for t in times if (own := ego(t)) and (other := actors[0](t))
        )
        shares = (found[0].ttc / stated.turn_ttc, found[1].ttc / stated.clear_ttc) if found else ()
        low, high = (middle, high) if shares and max(shares) <= _TTC_SHARE else (low, middle)
    return ground.driving(*lay_out(low))


def _approach_speed(number: int, rng: Random) -> float:
    return (
        r152.FALSE_REACTIONS[number].approach_speed - rng.uniform(0.1, 0.8) * r152.SPEED_TOLERANCE
    )


def _slowing(fast: float, slow: float, rate: float, *then: tuple[float, float]) -> Profile:
    """A speed profile that slows to `slow` exactly at s = 0.

    Shortly afterwards, it makes each further change, given as a rate and a speed.
    """
    arrival = _STEADY + (fast - slow) / rate
    start = -fast * _STEADY - (fast * fast - slow * slow) / (2 * rate)
    return moving(start, fast, (_STEADY, rate, slow), *((arrival + 0.4, *more) for more in then))


def _quarter_turn(radius: float, ease: float, side: float) -> tuple[tuple[float, float], ...]:
    return (ease, side / radius), (radius * pi / 2 - ease, side / radius), (ease, 0.0)


def _junction(ground: ProvingGround, rng: Random) -> ScriptedScenario:
    stated = r152.FALSE_REACTIONS[1]
    speeds = _approach_speed(1, rng), stated.turn_speed + _SPEED_MARGIN, rng.uniform(1.2, 2.0)
    along = _slowing(*speeds, (2.5, stated.clear_speed + _SPEED_MARGIN))
    radius = ground.vehicle.wheelbase * rng.uniform(2.4, 3.0)
    path = ground.path(*_quarter_turn(radius, 4.0, -1.0))
    aside = -rng.uniform(1.0, ground.road.lane_width)

    def lay_out(gap: float) -> _Layout:
        x = MARK + ground.vehicle.front + gap + CAR.length / 2
        return path, along, [ground.actor("Target", CAR, x, aside, pi)], 9.0

    return _farthest_valid_layout(ground, 1, lay_out, 6.0, 16.0)


def _lead_turns_off(ground: ProvingGround, rng: Random) -> ScriptedScenario:
    stated, speed = r152.FALSE_REACTIONS[2], _approach_speed(2, rng)
    crawl = r152.TURNING_LEAD_SPEED - rng.uniform(0.1, 0.8) * r152.SPEED_TOLERANCE
    lead_along = _slowing(speed, crawl, rate := rng.uniform(2.0, 3.0))
    turns_at, slower = _STEADY + (speed - crawl) / rate, stated.turn_speed + _SPEED_MARGIN
    path = ground.path(*_quarter_turn(rng.uniform(5.0, 8.0), 2.0, 1.0))
    lead = on_path(path, "Target", CAR, lead_along, 0.3 * CAR.length)
    reacts_at = _STEADY + 0.6
    changes = (
        (reacts_at, (speed - slower) / (turns_at + 0.3 - reacts_at), slower),
        (turns_at + 0.3, 1.5, stated.clear_speed + _SPEED_MARGIN),
    )

    def lay_out(gap: float) -> _Layout:
        lead_start, _speed = lead_along(0.0)
        start = lead_start - 0.2 * CAR.length - gap - ground.vehicle.front
        return ground.path(), moving(start, speed, *changes), [lead], turns_at + 5.0

    return _farthest_valid_layout(ground, 2, lay_out, 20.0, 40.0)


def _curve(shape: Shape, ground: ProvingGround, rng: Random) -> ScriptedScenario:
    """A curve with a target beside it.

    The driver steers in as the vehicle's front reaches the curve, which begins at the mark.
    """
    stated, front = r152.FALSE_REACTIONS[3], ground.vehicle.front
    fast, slow = _approach_speed(3, rng), stated.turn_speed + _SPEED_MARGIN
    decel = rng.uniform(1.0, 2.0)
    along = _slowing(fast, slow, decel)
    half_lane = max(ground.road.lane_width / 2, ground.vehicle.width / 2 + front * front / 36 + 0.4)

    def lay_out(outer: float) -> _Layout:
        radius, rail = outer - half_lane, outer + _RAIL.width / 2
        bend = -1 / radius
        path = ground.path((2 * front, bend), (40.0, bend), start=MARK - front)
        x = sqrt((outer + 0.3) ** 2 - (radius - shape.width / 2) ** 2) + shape.length / 2
        actors = [ground.actor("Target", shape, MARK + x, 0.0)]
        for n in _RAIL_PIECES:
            angle = 2 * asin(_RAIL.length / 2 / rail) * (n + 0.5)
            place = (rail * sin(angle), rail * cos(angle) - radius, -angle)
            place = place if n >= 0 else (_RAIL.length * (n + 0.5), rail - radius, 0.0)
            ahead, aside, facing = place
            actors.append(ground.actor(f"Rail{n + 2}", _RAIL, MARK + ahead, aside, facing))
        return path, along, actors, _STEADY + (fast - slow) / decel + 2.5

    return _farthest_valid_layout(ground, 3, lay_out, 15.0, r152.CURVE_OUTER_RADIUS)


def _roadworks(ground: ProvingGround, rng: Random) -> ScriptedScenario:
    speed = _approach_speed(4, rng)
    quarter = speed * rng.uniform(3.0, 4.5) / 4
    peak = -ground.road.lane_width / (2 * quarter * quarter)
    path = ground.path((quarter, peak), (2 * quarter, -peak), (quarter, 0.0))

    def lay_out(gap: float) -> _Layout:
        sign = ground.actor("Target", _SIGN, MARK + ground.vehicle.front + gap, 0.0)
        return path, moving(-2.0 * speed, speed), [sign], 6.5

    return _farthest_valid_layout(ground, 4, lay_out, 30.0, 55.0)


def _passing(ground: ProvingGround, speed: float, ttc: float, *actors: Actor) -> ScriptedScenario:
    beyond = (ground.vehicle.length + CAR.length) / speed
    return ground.straight(MARK - speed * ttc, speed, actors, ttc + beyond)


def _parked_cars(ground: ProvingGround, rng: Random) -> ScriptedScenario:
    x, aside = MARK + CAR.length / 2, (r152.PARKED_CARS_APART + CAR.width) / 2
    cars = ground.actor("Target", CAR, x, aside), ground.actor("Other", CAR, x, -aside)
    return _passing(ground, rng.uniform(48.0, 52.0) * KPH, 4.5, *cars)


def _standing_person(ground: ProvingGround, rng: Random) -> ScriptedScenario:
    aside = (ground.vehicle.width + PEDESTRIAN.width) / 2 + r152.PEDESTRIAN_PASSED_AT
    person = ground.actor("Target", PEDESTRIAN, MARK, aside)
    return _passing(ground, rng.uniform(28.0, 32.0) * KPH, 4.5, person)


def _stops_at_kerb(given: Mapping[str, str], config: Config, seed: int) -> ScriptedScenario:
    """A pedestrian walks towards the lane, and stops at its edge.

    Walking on would have met some point of the vehicle's front.
    """
    ground, rng = ProvingGround(config), _layout_rng(seed)
    declared = {
        "ego_kph": Parameter(rng.uniform(20.0, 50.0), 5.0, 130.0),
        "slowing_mps2": Parameter(rng.uniform(0.8, 1.2), 0.3, 100.0),
    }
    kph, rate = parse_parameters(given, declared).values()
    walking_speed, ttc = r152.PEDESTRIAN_SPEED, 4.5
    start = rng.uniform(-0.5, 0.5) * ground.vehicle.width + walking_speed * ttc
    kerb = max(ground.road.lane_width, ground.vehicle.width + 1.5) / 2 + PEDESTRIAN.length / 2
    slows_at = (start - kerb) / walking_speed - walking_speed / (2 * rate)
    across = moving(start, -walking_speed, (slows_at, rate, 0.0))
    person = ground.actor("Target", PEDESTRIAN, MARK + PEDESTRIAN.width / 2, across, -pi / 2)
    return _passing(ground, kph * KPH, ttc, person)


def _clears_in_time(ground: ProvingGround, rng: Random) -> ScriptedScenario:
    """The pedestrian is out of the vehicle's way 0.3 to 0.7 s before it arrives."""
    walking_speed, ttc = r152.PEDESTRIAN_SPEED, 4.5
    clear = -(ground.vehicle.width + PEDESTRIAN.length) / 2
    across = moving(clear + walking_speed * (ttc - rng.uniform(0.3, 0.7)), -walking_speed)
    person = ground.actor("Target", PEDESTRIAN, MARK + PEDESTRIAN.width / 2, across, -pi / 2)
    return _passing(ground, rng.uniform(20.0, 60.0) * KPH, ttc, person)


def _layout_rng(seed: int) -> Random:
    """The random source for layouts, separate from the sensors' noise of the same seed."""
    return Random(f"layout {seed}")


def _seeded(script: Callable[[ProvingGround, Random], ScriptedScenario]) -> _Builder:
    def build(given: Mapping[str, str], config: Config, seed: int) -> ScriptedScenario:
        parse_parameters(given, {})
        return script(ProvingGround(config), _layout_rng(seed))

    return build


_BEHIND_THE_RAIL = {"car": CAR, "pedestrian": PEDESTRIAN, "bicycle": BICYCLE}
# fmt: off
_SCENARIOS: tuple[tuple[str, str, _Builder, int | str], ...] = (
    ("junction", "Turning in front of a waiting car", _seeded(_junction), 1),
    ("lead-turns-off", "The lead turns off", _seeded(_lead_turns_off), 2),
    *((f"curve-{name}", f"A {name} stands behind the guard rail of a curve",
       _seeded(partial(_curve, shape)), 3) for name, shape in _BEHIND_THE_RAIL.items()),
    ("roadworks", "A lane change before a roadworks sign", _seeded(_roadworks), 4),
    ("parked-cars", "Between two parked cars", _seeded(_parked_cars), "parked cars"),
    ("standing-pedestrian", "Past a standing pedestrian", _seeded(_standing_person), "standing"),
    ("kerb", "A pedestrian stops at the kerb", _stops_at_kerb, "kerb"),
    ("cleared", "A pedestrian clears the path in time", _seeded(_clears_in_time), "cleared"),
)
# fmt: on

CASES = tuple(
    Case(
        f"r152-false-{name}-{side}",
        f"{title}, in {side}-hand traffic",
        script,
        "R152",
        "Annex 3, appendix 2" + (f", scenario {number}" if isinstance(number, int) else ""),
        profiles=("alks60",),
        settings={"country.traffic_side": side},
        conditions={"false_reaction": number},
    )
    for name, title, script, number in _SCENARIOS
    for side in ("right", "left")
)
