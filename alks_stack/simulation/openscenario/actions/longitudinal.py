"""Actions that set an actor's speed."""

from collections.abc import Callable
from math import copysign, cos, inf, sqrt

from alks_stack.core.parsing.xml_reader import Reader
from alks_stack.simulation.openscenario.actions.transitions import (
    Dynamics,
    Transition,
    read_dynamics,
)
from alks_stack.simulation.openscenario.actor import Activity, Actor
from alks_stack.simulation.openscenario.context import MAX_DISTANCE, MAX_SPEED, ScenarioContext
from alks_stack.simulation.openscenario.entities import Limits, read_limits
from alks_stack.simulation.openscenario.positions.distances import read_distance_metric
from alks_stack.simulation.openscenario.positions.tracks import interpolate
from alks_stack.simulation.scenario import FRAME_TIME

_SIDES = {"any": 0.0, "leadingReferencedEntity": 1.0, "trailingReferencedEntity": -1.0}
_ARRIVED = 0.1  # m
_ALIGNED = 0.5  # cosine of 60°
_GAP_GAIN = 2.0  # 1/s


def speed_value(node: Reader, name: str = "value") -> float:
    return node.number(name, low=-MAX_SPEED, high=MAX_SPEED)


def relative_speed(node: Reader, other: Actor) -> Callable[[], float]:
    value = speed_value(node)
    if node.word("speedTargetValueType", ("delta", "factor")) == "delta":
        return lambda: other.speed + value
    return lambda: other.speed * value


def read_speed(node: Reader, stage: ScenarioContext) -> Callable[[Actor], Activity]:
    dynamics = read_dynamics(node.child("SpeedActionDynamics"))
    target = node.child("SpeedActionTarget").child("AbsoluteTargetSpeed", "RelativeTargetSpeed")
    if target.tag == "AbsoluteTargetSpeed":
        value = speed_value(target)
        return lambda actor: _SpeedChange(actor, dynamics, lambda: value, continuous=False)
    speed, continuous = relative_speed(target, stage.actor(target)), target.flag("continuous")
    return lambda actor: _SpeedChange(actor, dynamics, speed, continuous=continuous)


class _SpeedChange(Activity):
    def __init__(
        self, actor: Actor, dynamics: Dynamics, target: Callable[[], float], *, continuous: bool
    ) -> None:
        self._actor, self._target, self._continuous = actor, target, continuous
        self._from, self._to = actor.set_speed, target()
        self._limits = actor.model.limits if dynamics.limited else None
        span = dynamics.span(self._to - self._from)
        if dynamics.dimension == "distance" and span:
            # Every shape is symmetric, so the mean speed is that of its two ends.
            mean = (abs(self._from) + abs(self._to)) / 2
            span = span / mean if mean else 0.0
        self._transition = Transition(dynamics.shape, span)
        if self._transition.over and not self._limits:
            actor.jump_to_speed(self._to)

    def step(self) -> None:
        if self._continuous:
            self._to = self._target()
        share = self._transition.advance(FRAME_TIME)
        self._actor.change_speed(self._to + (self._from - self._to) * (1 - share), self._limits)

    def done(self) -> bool:
        reached = self._transition.over and self._actor.set_speed == self._to
        return reached and not self._continuous


def read_speed_profile(node: Reader, stage: ScenarioContext) -> Callable[[Actor], Activity]:
    """Each entry's time counts from the entry before. One with no time goes at the limit."""
    other = stage.actor(node) if node.has("entityRef") else None
    follows = node.word("followingMode", ("position", "follow")) == "follow"
    constraints = node.optional("DynamicConstraints")
    stated = read_limits(constraints, Limits(inf, inf, inf)) if constraints else None
    entries = [
        (speed_value(x, "speed"), x.number("time", low=0.0) if x.has("time") else None)
        for x in node.children("SpeedProfileEntry") or [node.child("SpeedProfileEntry")]
    ]

    def start(actor: Actor) -> Activity:
        limits = stated or actor.model.limits
        times, speeds = [stage.now], [actor.set_speed]
        for speed, time in entries:
            speeds.append(speed + (other.speed if other else 0.0))
            change = speeds[-1] - speeds[-2]
            rate = max(limits.acceleration if change > 0 else limits.deceleration, 1e-9)
            times.append(times[-1] + (abs(change) / rate if time is None else time))
        return _SpeedProfile(actor, stage, times, speeds, limits if follows else None)

    return start


class _SpeedProfile(Activity):
    def __init__(
        self,
        actor: Actor,
        stage: ScenarioContext,
        times: list[float],
        speeds: list[float],
        limits: Limits | None,
    ) -> None:
        self._actor, self._stage, self._limits = actor, stage, limits
        self._times, self._speeds = times, speeds
        if not limits:
            actor.jump_to_speed(interpolate(stage.now, times, speeds))

    def step(self) -> None:
        speed = interpolate(self._stage.now + FRAME_TIME + 1e-9, self._times, self._speeds)
        self._actor.change_speed(speed, self._limits)

    def done(self) -> bool:
        over = self._stage.now >= self._times[-1] - 1e-6
        return over and abs(self._actor.set_speed - self._speeds[-1]) < 1e-6


class Spacing:
    """A <LongitudinalDistanceAction>. With no <DynamicConstraints>, the gap is set at once."""

    def __init__(self, node: Reader, stage: ScenarioContext) -> None:
        self.node, self.other = node, stage.actor(node)
        self.continuous = node.flag("continuous")
        self.ruler = read_distance_metric(node, "longitudinal")
        self.side = _SIDES[node.word("displacement", _SIDES, "trailingReferencedEntity")]
        if node.has("distance") == node.has("timeGap"):
            raise node.error(f"<{node.tag}> needs either 'distance' or 'timeGap'.")
        self.distance = node.number("distance", 0.0, low=0.0, high=MAX_DISTANCE)
        self.time_gap = node.number("timeGap", 0.0, low=0.0, high=MAX_DISTANCE / MAX_SPEED)
        constraints = node.optional("DynamicConstraints")
        self.limits = read_limits(constraints, Limits(inf, inf, inf)) if constraints else None

    def __call__(self, actor: Actor) -> Activity:
        return _GapKeeping(actor, self)


class _GapKeeping(Activity):
    def __init__(self, actor: Actor, spacing: Spacing) -> None:
        self._actor, self._spacing = actor, spacing
        self._side = spacing.side or copysign(1.0, spacing.ruler.measure(spacing.other, actor)[0])
        axis = spacing.ruler.measure(spacing.other, actor).heading
        if abs(cos(actor.pose()[2] - axis)) < _ALIGNED:
            raise spacing.node.error(f"'{actor.name}' faces sideways, so it cannot set this gap.")
        if spacing.limits:
            return
        if spacing.continuous:
            actor.jump_to_speed(self._shortfall()[1])
        for _ in range(20):
            shortfall = self._shortfall()[0]
            if abs(shortfall) < 1e-4:
                break
            actor.track.advance(shortfall)
            actor.take_track(actor.track)

    def _shortfall(self) -> tuple[float, float]:
        """How far the actor has to go forwards, and the speed that would keep the present gap."""
        actor, spacing, other = self._actor, self._spacing, self._spacing.other
        offset, reach, heading = spacing.ruler.measure(other, actor)
        trailing = other if self._side > 0 else actor
        gap = spacing.distance + spacing.time_gap * abs(trailing.speed)
        sense = copysign(1.0, cos(actor.heading - heading))
        return sense * (self._side * (gap + reach) - offset), sense * other.speed

    def step(self) -> None:
        if not self._spacing.other.present:
            return
        (shortfall, speed), limits = self._shortfall(), self._spacing.limits
        # A time gap behind the other grows with the actor's own speed, which limits the gain.
        gain = 1 / (FRAME_TIME + self._spacing.time_gap * (self._side < 0))
        closing = gain * abs(shortfall)
        if limits:
            gentlest = min(limits.acceleration, limits.deceleration, 1e3)
            closing = min(closing, _GAP_GAIN * abs(shortfall), sqrt(gentlest * abs(shortfall)))
        wanted = speed + copysign(closing, shortfall)
        self._actor.change_speed(max(wanted, 0.0) if speed >= 0 and limits else wanted, limits)

    def done(self) -> bool:
        if self._spacing.continuous or not self._spacing.other.present:
            return False
        return not self._spacing.limits or abs(self._shortfall()[0]) < _ARRIVED
