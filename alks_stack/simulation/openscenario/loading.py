"""From an .xosc file to a scenario that is ready to play."""

from collections.abc import Mapping
from pathlib import Path

from alks_stack.core.errors import InputError
from alks_stack.core.maps import RoadNetwork, parse_opendrive
from alks_stack.core.parsing.xml_reader import Reader
from alks_stack.simulation.openscenario.actions.reading import Command, read_action
from alks_stack.simulation.openscenario.actor import Actor, UnplacedError
from alks_stack.simulation.openscenario.context import ScenarioContext
from alks_stack.simulation.openscenario.documents import (
    HARMLESS,
    Catalogs,
    named_file,
    open_document,
    road_text,
)
from alks_stack.simulation.openscenario.entities import MODEL_TAGS, read_model
from alks_stack.simulation.openscenario.parameters import TYPES, Value, enter_scope, typed
from alks_stack.simulation.openscenario.player import Player
from alks_stack.simulation.openscenario.storyboard.stories import read_story, read_trigger
from alks_stack.simulation.scenario import EGO

_EGO_NAMES = ("ego", "hero", "ego_vehicle", "egovehicle", "vut")


def load_scenario(path: Path, parameters: Mapping[str, str] | None = None) -> Player:
    """Raises InputError for anything wrong or unsupported. `parameters` replace the defaults."""
    root = open_scenario(Path(path))
    scope = enter_scope(root, parameters)
    road_file = _road_file(root.child("RoadNetwork"))
    opendrive = road_text(road_file)
    network, catalogs = parse_opendrive(opendrive, str(road_file)), Catalogs(root, scope)
    actors, ego = _entities(root.child("Entities"), catalogs, network)
    version = root.child("FileHeader").integer("revMinor")
    stage = ScenarioContext(
        network, catalogs, actors, ego, dict(scope.values), _variables(root), version
    )

    board = root.child("Storyboard")
    initial = _initial_actions(board.child("Init").child("Actions"), stage)
    stories = [read_story(node, stage) for node in board.children("Story")]
    stop = read_trigger(board, "StopTrigger", stage, None)
    root.ignore("MonitorDeclarations")
    root.finish(HARMLESS)
    for check in stage.after_reading:
        check()

    _initialise(initial)
    for name, actor in actors.items():
        if not actor.present and actor not in stage.added_later:
            raise board.child("Init").error(f"<Init> gives '{name}' no position.")
    return Player(stage, stories, stop, opendrive)


def open_scenario(path: Path) -> Reader:
    root = open_document(path)
    if other := root.optional("ParameterValueDistribution"):
        raise other.error("this is a variation file, not a scenario; run it with `alks sweep`.")
    if other := root.optional("Catalog"):
        raise other.error("this is a catalog, not a scenario.")
    return root


def _road_file(node: Reader) -> Path:
    node.ignore("SceneGraphFile", "UsedArea")
    node.children("TrafficSignals")  # accepted only if empty
    return named_file(node.child("LogicFile"))


def _variables(root: Reader) -> dict[str, Value]:
    variables: dict[str, Value] = {}
    for node in root.nested("VariableDeclarations", "VariableDeclaration"):
        name, kind, text = node.text("name"), node.word("variableType", TYPES), node.text("value")
        if name in variables:
            raise node.error(f"variable '{name}' is declared twice.")
        try:
            variables[name] = typed(kind, text)
        except InputError as error:
            raise node.error(f"variable '{name}' {error}") from None
    return variables


def _entities(
    node: Reader, catalogs: Catalogs, network: RoadNetwork
) -> tuple[dict[str, Actor], Actor]:
    actors, controlled = {}, {}
    for member in node.children("ScenarioObject"):
        name = member.text("name")
        if name in actors:
            raise member.error(f"there are two entities named '{name}'.")
        with catalogs.inside(member, *MODEL_TAGS) as entry:
            actors[name] = Actor(name, read_model(entry), network)
        for holder in member.children("ObjectController"):
            if holder.element.children:
                holder.ignore("Controller", "CatalogReference")  # the ego's is always the ALKS
                controlled[name] = holder
    ego = actors[_ego_name(node, actors, list(controlled))]
    for name, holder in controlled.items():
        if name != ego.name:
            raise holder.error(f"only the ego can have a controller, and '{name}' is not the ego.")
    if ego.model.tag != "Vehicle" or ego.model.centre_y:
        raise node.error(f"the ego, '{ego.name}', must be a <Vehicle> whose <Center> has y=0.")
    ego.name = EGO
    return actors, ego


def _ego_name(node: Reader, actors: Mapping[str, Actor], controlled: list[str]) -> str:
    for candidates in (
        [name for name in actors if name == EGO],
        [name for name in actors if name.lower() in _EGO_NAMES],
        controlled,
        [name for name, actor in actors.items() if actor.model.tag == "Vehicle"],
    ):
        if len(candidates) == 1:
            return candidates[0]
    raise node.error(f"cannot tell which entity is the ego; name it '{EGO}'.")


def _initial_actions(node: Reader, stage: ScenarioContext) -> list[tuple[Command, Actor]]:
    actions = []
    for member in node.children("GlobalAction", "Private"):
        private = member.tag == "Private"
        actor = stage.actor(member) if private else stage.ego
        nodes = member.children("PrivateAction") if private else [member]
        actions += [(read_action(action, stage, [actor]), actor) for action in nodes]
    return sorted(actions, key=lambda action: action[0].phase)


def _initialise(waiting: list[tuple[Command, Actor]]) -> None:
    """An action that refers to an entity with no position yet waits for it."""
    while waiting:
        obstacles = []
        for command, actor in waiting:
            if (missing := _try_to_start(command, actor)) is None:
                break
            obstacles.append(missing)
        else:
            raise waiting[0][0].node.error(f"this needs a position for '{obstacles[0]}' first.")
        del waiting[len(obstacles)]


def _try_to_start(command: Command, actor: Actor) -> str | None:
    """The name of the entity that stands in the way, if any."""
    try:
        command.start(actor)
    except UnplacedError as error:
        return str(error)
    return None
