"""Reads any action into one form that the storyboard can start."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from alks_stack.core.parsing.xml_reader import Reader
from alks_stack.simulation.openscenario.actions import global_actions
from alks_stack.simulation.openscenario.actions.lateral import read_lane_change, read_lane_offset
from alks_stack.simulation.openscenario.actions.longitudinal import (
    LongitudinalDistance,
    read_speed,
    read_speed_profile,
)
from alks_stack.simulation.openscenario.actions.synchronize import Synchronization
from alks_stack.simulation.openscenario.actions.trajectory import Trajectory
from alks_stack.simulation.openscenario.actor import Activity, Actor
from alks_stack.simulation.openscenario.context import ScenarioContext
from alks_stack.simulation.openscenario.positions.reading import (
    lane_of,
    place_of,
    read_position,
    read_route,
    route_between,
)
from alks_stack.simulation.openscenario.positions.routes import roads_of


class Phase(IntEnum):
    """The actions of <Init> are simultaneous; this order gives each what it depends on."""

    PLACE = 0
    SPEED = 1
    RELATIVE_SPEED = 2
    REST = 3


class ParsedAction(NamedTuple):
    """An action that has been read and can be started on an actor."""

    node: Reader
    begin: Callable[[Actor], Activity | None]
    longitudinal: bool = False  # it takes over the actor's speed
    lateral: bool = False
    phase: Phase = Phase.REST
    private: bool = True  # else it runs once, whoever the actors are
    bookkeeping: bool = False  # nothing on the road changes
    jumps: bool = False  # it moves the actor at once, which a real ego cannot do

    def start(self, actor: Actor) -> Activity:
        actor.interrupt(longitudinal=self.longitudinal, lateral=self.lateral)
        activity = self.begin(actor) or Activity()
        if self.longitudinal:
            actor.longitudinal = activity
        if self.lateral:
            actor.lateral = activity
            actor.steered_by = "" if self.jumps else self.node.tag
        if activity.done():
            actor.drop(activity, overridden=False)
        return activity

    def check_for_ego(self) -> None:
        if self.jumps:
            raise self.node.error(f"after <Init>, a <{self.node.tag}> cannot make the ego jump.")


def read_action(node: Reader, context: ScenarioContext, actors: list[Actor]) -> ParsedAction:
    """Reads a <PrivateAction> or a <GlobalAction>."""
    command = _read_action(node, context, actors)
    if command.lateral and not command.jumps and context.ego in actors:
        context.ego_steering.append(command.node)
    return command


def _read_action(node: Reader, context: ScenarioContext, actors: list[Actor]) -> ParsedAction:
    if node.tag == "GlobalAction":
        return _global(node.child(*_GLOBAL), context)
    action = node.child(*_PRIVATE, *_GROUPS, "ControllerAction", "ActivateControllerAction")
    if action.tag.endswith("ControllerAction"):
        return _controller(action, context, actors)
    if action.tag in _GROUPS:
        readers = _GROUPS[action.tag]
        action = action.child(*readers)
        return readers[action.tag](action, context)
    return _PRIVATE[action.tag](action, context)


def _global(node: Reader, context: ScenarioContext) -> ParsedAction:
    run, on_the_road = _GLOBAL[node.tag](node, context), node.tag == "EntityAction"
    phase = Phase.PLACE if on_the_road and node.children("AddEntityAction") else Phase.REST
    return ParsedAction(
        node, lambda _: run(), phase=phase, private=False, bookkeeping=not on_the_road
    )


def _teleport(node: Reader, context: ScenarioContext) -> ParsedAction:
    position = read_position(node.child("Position"), context)
    return ParsedAction(
        node, lambda actor: actor.teleport(position()), lateral=True, phase=Phase.PLACE, jumps=True
    )


def _speed(node: Reader, context: ScenarioContext) -> ParsedAction:
    begin = read_speed(node, context)
    relative = node.nested("SpeedActionTarget", "RelativeTargetSpeed")
    phase = Phase.RELATIVE_SPEED if relative else Phase.SPEED
    return ParsedAction(node, begin, longitudinal=True, phase=phase)


def _speed_profile(node: Reader, context: ScenarioContext) -> ParsedAction:
    phase = Phase.RELATIVE_SPEED if node.has("entityRef") else Phase.SPEED
    return ParsedAction(node, read_speed_profile(node, context), longitudinal=True, phase=phase)


def _distance_action(node: Reader, context: ScenarioContext) -> ParsedAction:
    action = LongitudinalDistance(node, context)
    return ParsedAction(node, action, longitudinal=True, jumps=not action.limits)


def _trajectory(node: Reader, context: ScenarioContext) -> ParsedAction:
    trajectory = Trajectory(node, context)
    return ParsedAction(node, trajectory, longitudinal=trajectory.timed, lateral=True)


def _route(node: Reader, context: ScenarioContext) -> ParsedAction:
    route = read_route(node, context)
    return ParsedAction(node, lambda actor: actor.assign_route(roads_of(route())))


def _destination(node: Reader, context: ScenarioContext) -> ParsedAction:
    position = read_position(node.child("Position"), context)

    def begin(actor: Actor) -> None:
        start, goal = lane_of(node, actor).place(), place_of(node, position(), context)
        actor.assign_route(roads_of(route_between(node, start, goal, context)))

    return ParsedAction(node, begin)


def _appearance(node: Reader, _context: ScenarioContext) -> ParsedAction:
    """Lamps and animations, which no simulated sensor sees."""
    node.ignore("LightStateAction", "AnimationAction")
    return ParsedAction(node, lambda _: None, bookkeeping=True)


def _controller(node: Reader, context: ScenarioContext, actors: list[Actor]) -> ParsedAction:
    """Reads a controller action. Whatever the ego's controller is called, it is the ALKS."""
    if actors != [context.ego]:
        raise node.error("only the ego can have a controller.")
    for override in node.nested("OverrideControllerValueAction", *_OVERRIDES):
        if override.flag("active"):
            raise override.error("overriding the ego's controls is not supported; use --event.")
        override.ignore_rest()
    activates = False
    for assign in node.children("AssignControllerAction"):
        assign.ignore("Controller", "CatalogReference", "ObjectController")
        assign.ignore("activateLighting", "activateAnimation")
        activates = _activates(assign, context, "activateLateral", "activateLongitudinal", False)
    own = [node] if node.tag == "ActivateControllerAction" else []
    for activate in own or node.children("ActivateControllerAction"):
        activate.ignore("controllerRef", "objectControllerRef", "lighting", "animation")
        activates = _activates(activate, context, "lateral", "longitudinal", True)
        if not activates:
            raise activate.error("a scenario cannot switch the ALKS off; use --event T:takeover.")
    context.hands_over |= activates

    def begin(_actor: Actor) -> None:
        context.alks_wanted |= activates

    return ParsedAction(node, begin, bookkeeping=not activates)


def _activates(
    node: Reader, context: ScenarioContext, lateral: str, longitudinal: str, usual: bool
) -> bool:
    """Whether a controller action activates the ALKS.

    A controller of speed alone leaves an entity in its lane, which is what the ALKS does.
    """
    if not node.has(lateral) and not node.has(longitudinal):
        return usual
    steers, brakes = node.flag(lateral, False), node.flag(longitudinal, False)
    if steers and not brakes:
        raise node.error(
            f"the ALKS cannot steer without braking, so '{longitudinal}' must be true."
        )

    def check_nothing_else_steers() -> None:
        for other in context.ego_steering:
            raise other.error(f"the ALKS steers the ego, so this <{other.tag}> would be ignored.")

    if brakes and not steers:
        context.after_reading.append(check_nothing_else_steers)
    return brakes


_Reader = Callable[[Reader, ScenarioContext], ParsedAction]
_OVERRIDES = ("Throttle", "Brake", "Clutch", "ParkingBrake", "SteeringWheel", "Gear")
_GLOBAL = {
    "VariableAction": global_actions.read_assignment,
    "ParameterAction": global_actions.read_assignment,
    "EntityAction": global_actions.read_entity_action,
    "EnvironmentAction": global_actions.read_environment,
}
_PRIVATE: dict[str, _Reader] = {
    "TeleportAction": _teleport,
    "SynchronizeAction": lambda x, context: ParsedAction(
        x, Synchronization(x, context), longitudinal=True
    ),
    "AppearanceAction": _appearance,
}
_GROUPS: dict[str, dict[str, _Reader]] = {
    "LongitudinalAction": {
        "SpeedAction": _speed,
        "SpeedProfileAction": _speed_profile,
        "LongitudinalDistanceAction": _distance_action,
    },
    "LateralAction": {
        "LaneChangeAction": lambda x, context: ParsedAction(
            x, read_lane_change(x, context), lateral=True
        ),
        "LaneOffsetAction": lambda x, context: ParsedAction(
            x, read_lane_offset(x, context), lateral=True
        ),
    },
    "RoutingAction": {
        "FollowTrajectoryAction": _trajectory,
        "AssignRouteAction": _route,
        "AcquirePositionAction": _destination,
    },
}
