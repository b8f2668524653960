"""Conditions on one triggering entity."""

from collections.abc import Callable
from math import cos, hypot, inf, nan, sin

from alks_stack.core.geometry.plane import overlap, rotate
from alks_stack.core.parsing.xml_reader import Reader
from alks_stack.core.units import STANDSTILL_SPEED, TIME_TOLERANCE
from alks_stack.simulation.openscenario.actor import Actor, Location
from alks_stack.simulation.openscenario.context import ScenarioContext
from alks_stack.simulation.openscenario.parameters import RULES
from alks_stack.simulation.openscenario.positions.distances import (
    AXES,
    DistanceMetric,
    read_distance_metric,
)
from alks_stack.simulation.openscenario.positions.reading import read_position
from alks_stack.simulation.scenario import FRAME_TIME

Test = Callable[[Actor], bool]

_TIE = 1e-6  # m or s
_ONE_FRAME = 100.0 * FRAME_TIME  # m; a greater change of distance is a jump
_OBJECT_TYPES = {"vehicle": "Vehicle", "pedestrian": "Pedestrian", "miscellaneous": "MiscObject"}


def read_entity_test(parent: Reader, stage: ScenarioContext) -> Test:
    node = parent.child(*_READERS)
    return _READERS[node.tag](node, stage)


def is_impossible(parent: Reader) -> bool:
    """Whether it waits for a distance, or a time to cover one, to fall below zero."""
    node = parent.child(*_READERS)
    unsigned = _READERS[node.tag] in (_distance, _headway, _time_to_collision)
    return unsigned and node.word("rule", RULES) == "lessThan" and node.number("value") == 0


def _compared(node: Reader, quantity: Callable[[Actor], float]) -> Test:
    rule, limit = RULES[node.word("rule", RULES)], node.number("value")
    return lambda actor: rule(quantity(actor), limit)


def _crossed(node: Reader, quantity: Callable[[Actor], float]) -> Test:
    """For distances and times. One that passes its limit exactly on a frame counts in that frame.

    Round figures make such ties common, and rounding should not decide them.
    """
    rule, limit = RULES[node.word("rule", RULES)], node.number("value", low=0.0)
    last: dict[Actor, float] = {}

    def test(actor: Actor) -> bool:
        value, before = quantity(actor), last.get(actor, nan)
        last[actor] = value
        if limit and abs(value - limit) < _TIE < abs(value - before):
            return rule(limit, limit) or rule(2 * value - before, limit)
        return rule(value, limit)

    return test


def _lasting(node: Reader, stage: ScenarioContext, state: Test) -> Test:
    duration = node.number("duration", low=0.0)
    spells: dict[Actor, tuple[float, float]] = {}  # its start, and when it was last seen

    def test(actor: Actor) -> bool:
        if not state(actor):
            return False
        start, seen = spells.get(actor, (stage.now, -inf))
        start = start if stage.now - seen < 1.5 * FRAME_TIME else stage.now
        spells[actor] = start, stage.now
        return stage.now - start >= duration - TIME_TOLERANCE

    return test


def _component(node: Reader) -> int | None:
    if not node.has("direction"):
        return None
    return int(node.word("direction", ("longitudinal", "lateral")) == "lateral")


def _speed(node: Reader, _stage: ScenarioContext) -> Test:
    axis = _component(node)
    if not axis:
        return _compared(node, lambda actor: actor.speed)
    return _compared(node, lambda a: rotate(a.body().vx, a.body().vy, -a.heading)[1])


def _relative_speed(node: Reader, stage: ScenarioContext) -> Test:
    other, axis = stage.actor(node), _component(node)

    def difference(actor: Actor) -> float:
        other.pose()
        if axis is None:
            return actor.speed - other.speed
        own, theirs = actor.body(), other.body()
        return rotate(own.vx - theirs.vx, own.vy - theirs.vy, -actor.heading)[axis]

    return _compared(node, difference)


def _acceleration(node: Reader, _stage: ScenarioContext) -> Test:
    node.word("direction", ("longitudinal",), "longitudinal")
    return _compared(node, lambda actor: actor.accel)


def _travelled(node: Reader, _stage: ScenarioContext) -> Test:
    distance = node.number("value", low=0.0)
    return lambda actor: actor.travelled >= distance - _TIE


def _collision(node: Reader, stage: ScenarioContext) -> Test:
    target = node.child("EntityRef", "ByType")
    if target.tag == "EntityRef":
        others = [stage.actor(target)]
    else:
        name = "objectType" if target.has("objectType") else "type"
        tag = _OBJECT_TYPES[target.word(name, _OBJECT_TYPES)]
        others = [actor for actor in stage.actors.values() if actor.model.tag == tag]

    def touches(actor: Actor, other: Actor) -> bool:
        a, b = actor.body(), other.body()
        near = hypot(a.x - b.x, a.y - b.y) <= (a.length + a.width + b.length + b.width) / 2
        return near and overlap(a, b)

    return lambda actor: any(x.present and x is not actor and touches(actor, x) for x in others)


def _target(node: Reader, stage: ScenarioContext) -> Callable[[], Actor | Location]:
    if node.tag == "Position":
        return read_position(node, stage)
    actor = stage.actor(node)

    def target() -> Actor:
        actor.pose()
        return actor

    return target


def _distance(node: Reader, stage: ScenarioContext) -> Test:
    target = _target(node.child("Position") if node.tag == "DistanceCondition" else node, stage)
    ruler = read_distance_metric(node)
    below = node.word("rule", RULES).startswith("less") and ruler.kind in AXES
    last: dict[Actor, float] = {}

    def distance(actor: Actor) -> float:
        """It was zero if they drew level during the last frame, however briefly."""
        gap = ruler.measure(actor, target())
        before, last[actor] = last.get(actor, nan), gap.offset
        passed = before * gap.offset < 0 and abs(before - gap.offset) < _ONE_FRAME
        return 0.0 if below and passed else gap.distance

    return _crossed(node, distance)


def _reach(node: Reader, stage: ScenarioContext) -> Test:
    position, tolerance = read_position(node.child("Position"), stage), node.number("tolerance")

    def test(actor: Actor) -> bool:
        """Over the whole of the last frame, so that a fast entity cannot skip the position."""
        x, y = position()[:2]
        ahead, left = rotate(x - actor.x, y - actor.y, -actor.heading)
        low, high = sorted((-actor.speed * FRAME_TIME * bool(actor.travelled), 0.0))
        return hypot(max(low - ahead, ahead - high, 0.0), left) <= tolerance + _TIE

    return test


def _headway(node: Reader, stage: ScenarioContext) -> Test:
    target, ruler = _target(node, stage), read_distance_metric(node)

    def headway(actor: Actor) -> float:
        gap = ruler.measure(actor, target())
        return gap.distance / abs(actor.speed) if gap.offset * actor.speed > 0 else inf

    return _crossed(node, headway)


def _time_to_collision(node: Reader, stage: ScenarioContext) -> Test:
    holder = node.child("TimeToCollisionConditionTarget")
    target, ruler = (
        _target(holder.child("EntityRef", "Position"), stage),
        read_distance_metric(node),
    )

    def time(actor: Actor) -> float:
        other = target()
        distance, closing = _approach(ruler, actor, other)
        return distance / closing if closing > 1e-9 else inf

    return _crossed(node, time)


def _approach(ruler: DistanceMetric, actor: Actor, other: Actor | Location) -> tuple[float, float]:
    """The distance, and how fast it shrinks."""
    gap, own = ruler.measure(actor, other), actor.body()
    vx, vy = (other.body().vx, other.body().vy) if isinstance(other, Actor) else (0.0, 0.0)
    sign = 1.0 if gap.offset >= 0 else -1.0
    if ruler.kind == "longitudinal":
        return gap.distance, sign * (actor.speed - vx * cos(gap.heading) - vy * sin(gap.heading))
    if ruler.kind == "lateral":
        return gap.distance, sign * rotate(own.vx - vx, own.vy - vy, -gap.heading)[1]
    dx, dy = other.x - actor.x, other.y - actor.y
    return gap.distance, ((own.vx - vx) * dx + (own.vy - vy) * dy) / (hypot(dx, dy) or inf)


def _is_off_road(actor: Actor) -> bool:
    place = actor.place()
    return place is None or place.lane == 0 or not 0.0 <= place.s <= place.road.length


def _is_at_end_of_road(actor: Actor) -> bool:
    place = actor.place()
    return place is None or not 0.0 <= place.s <= place.road.length


_READERS: dict[str, Callable[[Reader, ScenarioContext], Test]] = {
    "SpeedCondition": _speed,
    "RelativeSpeedCondition": _relative_speed,
    "AccelerationCondition": _acceleration,
    "StandStillCondition": lambda x, s: _lasting(x, s, lambda a: abs(a.speed) < STANDSTILL_SPEED),
    "OffroadCondition": lambda x, stage: _lasting(x, stage, _is_off_road),
    "EndOfRoadCondition": lambda x, stage: _lasting(x, stage, _is_at_end_of_road),
    "TraveledDistanceCondition": _travelled,
    "CollisionCondition": _collision,
    "DistanceCondition": _distance,
    "RelativeDistanceCondition": _distance,
    "ReachPositionCondition": _reach,
    "TimeHeadwayCondition": _headway,
    "TimeToCollisionCondition": _time_to_collision,
}
