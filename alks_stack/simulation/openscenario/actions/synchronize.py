"""The <SynchronizeAction>: arriving at one position just as a master entity reaches another."""

from collections.abc import Callable
from math import inf

from alks_stack.core.parsing.xml_reader import Reader
from alks_stack.core.units import STANDSTILL_SPEED
from alks_stack.simulation.openscenario.actions.longitudinal import relative_speed, speed_value
from alks_stack.simulation.openscenario.actor import Activity, Actor, Location
from alks_stack.simulation.openscenario.context import ScenarioContext
from alks_stack.simulation.openscenario.entities import Limits
from alks_stack.simulation.openscenario.positions.reading import Position, read_position
from alks_stack.simulation.scenario import FRAME_TIME

# The action has no dynamic constraints and the meeting is its point, so the vehicle's own
# performance does not hold it back. These only keep a plan that cannot be met finite.
_LIMITS = Limits()


class Synchronization:
    """A parsed <SynchronizeAction>."""

    def __init__(self, node: Reader, context: ScenarioContext) -> None:
        self.master = context.actor(node, "masterEntityRef")
        self.master_target = read_position(node.child("TargetPositionMaster"), context)
        self.target = read_position(node.child("TargetPosition"), context)
        self.master_tolerance = node.number("targetToleranceMaster", 0.0, low=0.0)
        self.tolerance = node.number("targetTolerance", 0.0, low=0.0)
        self.final_speed: Callable[[], float] | None = None
        self.steady_distance = self.steady_time = 0.0
        if final := node.optional("FinalSpeed"):
            self._read_final_speed(final.child("AbsoluteSpeed", "RelativeSpeedToMaster"))

    def _read_final_speed(self, node: Reader) -> None:
        value = speed_value(node)
        absolute = node.tag == "AbsoluteSpeed"
        self.final_speed = (lambda: value) if absolute else relative_speed(node, self.master)
        steady = node.optional("TargetDistanceSteadyState", "TargetTimeSteadyState")
        if steady and steady.tag == "TargetDistanceSteadyState":
            self.steady_distance = steady.number("distance", low=0.0)
        elif steady:
            self.steady_time = steady.number("time", low=0.0)

    def __call__(self, actor: Actor) -> Activity:
        return _Synchronizing(actor, self)


class _Synchronizing(Activity):
    """A running <SynchronizeAction>, which replans each frame until the steady state.

    From there on the actor holds its final speed whatever the master does, as a test target
    does. So an ego that brakes for it is not waited for.
    """

    def __init__(self, actor: Actor, plan: Synchronization) -> None:
        self._actor, self._plan = actor, plan
        self._target = _located(plan.target, actor)
        self._master_target = _located(plan.master_target, actor)
        self._steady = False
        self._remaining = _distance(actor, self._target)

    def _time_left(self) -> float:
        master = self._plan.master
        if not master.present:
            return inf
        distance = _distance(master, self._master_target)
        if abs(distance) <= self._plan.master_tolerance:
            return 0.0
        if abs(master.speed) < STANDSTILL_SPEED:
            return inf
        return max(distance / master.speed, 0.0)

    def step(self) -> None:
        actor, plan, distance = self._actor, self._plan, self._remaining
        if plan.final_speed is None:
            time = self._time_left()
            speed = distance / time if time > FRAME_TIME else actor.set_speed
        else:
            speed = final = max(plan.final_speed(), 0.0)
            if not self._steady:
                steady = plan.steady_distance + plan.steady_time * final
                time = self._time_left() - (min(steady, distance) / final if final else 0.0)
                on_its_way = distance <= steady and actor.set_speed > STANDSTILL_SPEED
                self._steady = time <= FRAME_TIME or on_its_way
                if not self._steady:
                    speed = _next_speed(actor.set_speed, final, distance - steady, time)
        actor.change_speed(speed, _LIMITS)

    def done(self) -> bool:
        self._remaining = _distance(self._actor, self._target)
        stopped = self._steady and not self._actor.set_speed
        return self._remaining <= self._plan.tolerance + 1e-6 or stopped

    def release(self) -> None:
        if self._plan.final_speed and not self.overridden:
            self._actor.jump_to_speed(max(self._plan.final_speed(), 0.0))


def _located(position: Position, actor: Actor) -> Location:
    location = position()
    return location._replace(place=location.place or actor.network.locate(*location.pose()))


def _distance(actor: Actor, target: Location) -> float:
    actor.pose()
    return actor.track.distance_to(target.x, target.y, target.place)


def _next_speed(speed: float, final: float, distance: float, time: float) -> float:
    """The next frame's speed, in a plan to cover `distance` in `time` and end at `final`.

    The plan is two ramps of equal length, or, if that would mean reversing, a stop and a wait.
    """
    distance -= (final - speed) * FRAME_TIME / 2  # actors move at each frame's closing speed
    if distance <= 0:
        return 0.0 if speed <= STANDSTILL_SPEED else final
    midway = 2 * distance / time - (speed + final) / 2
    if midway < 0:
        return max(speed - FRAME_TIME * (speed**2 + final**2) / (2 * distance), 0.0)
    return speed + (midway - speed) * min(2 * FRAME_TIME / time, 1.0)
