"""Actions that belong to no actor: on variables, parameters, entities and the weather."""

from collections.abc import Callable

from alks_stack.core.errors import InputError, suggestion
from alks_stack.core.parsing.xml_reader import Reader
from alks_stack.simulation.openscenario.context import ScenarioContext
from alks_stack.simulation.openscenario.parameters import Value, parse_value
from alks_stack.simulation.openscenario.positions.reading import read_position

_CLEAR_VIEW = 1000.0  # m; beyond this there is no fog, by the meteorological definition


def stored_value(node: Reader, context: ScenarioContext) -> tuple[dict[str, Value], str]:
    """The table and the key of the variable or the global parameter that a node names."""
    what = "variable" if node.tag.startswith("Variable") else "parameter"
    table = context.variables if what == "variable" else context.parameters
    name = node.text(f"{what}Ref")
    if name not in table:
        raise node.error(f"there is no global {what} '{name}'{suggestion(name, table)}")
    return table, name


def read_assignment(node: Reader, context: ScenarioContext) -> Callable[[], None]:
    table, name = stored_value(node, context)
    change = node.child("SetAction", "ModifyAction")
    kind = {bool: "boolean", str: "string"}.get(type(table[name]), "double")
    if change.tag == "SetAction":
        text = change.text("value")
        try:
            value = parse_value(kind, text)
        except InputError as error:
            raise change.error(f"'{name}' {error}") from None
        return lambda: table.update({name: value})
    if kind != "double":
        raise change.error(f"'{name}' is not a number, so it cannot be modified.")
    rule = change.child("Rule").child("AddValue", "MultiplyByValue")
    amount = rule.number("value")
    factor, term = (1.0, amount) if rule.tag == "AddValue" else (amount, 0.0)
    return lambda: table.update({name: float(table[name]) * factor + term})


def read_entity_action(node: Reader, context: ScenarioContext) -> Callable[[], None]:
    actor, change = context.actor(node), node.child("AddEntityAction", "DeleteEntityAction")
    if actor is context.ego:
        raise node.error("the ego cannot be added or deleted.")
    if change.tag == "AddEntityAction":
        position = read_position(change.child("Position"), context)
        context.added_later.add(actor)
        return lambda: actor.teleport(position())

    def delete() -> None:
        context.added_later.add(actor)
        actor.interrupt(longitudinal=True, lateral=True)
        actor.present = False

    return delete


def read_environment(node: Reader, context: ScenarioContext) -> Callable[[], None]:
    """Reads an <EnvironmentAction>, which has no effect.

    Light changes nothing in the simulated sensors. Weather would, so it is refused.
    """
    with context.catalogs.inside(node, "Environment") as environment:
        environment.ignore("TimeOfDay")
        for weather in environment.children("Weather"):
            weather.ignore("Sun", "DomeImage", "cloudState", "fractionalCloudCover")
            weather.ignore("temperature", "atmosphericPressure")
            for fog in weather.children("Fog"):
                fog.ignore("BoundingBox")
                _refuse(fog, fog.number("visualRange") < _CLEAR_VIEW, "fog is")
            for fall in weather.children("Precipitation"):
                amount = fall.number("intensity", 0.0) + fall.number("precipitationIntensity", 0.0)
                _refuse(fall, fall.text("precipitationType") != "dry" and amount > 0, "rain is")
            for wind in weather.children("Wind"):
                wind.ignore("direction")
                _refuse(wind, wind.number("speed") > 0, "wind is")
        for road in environment.children("RoadCondition"):
            road.word("wetness", ("dry",), "dry")
            if road.number("frictionScaleFactor") != 1:
                raise road.error("a scenario cannot change friction; set simulation.friction.")
    return lambda: None


def _refuse(node: Reader, present: bool, subject: str) -> None:
    if present:
        raise node.error(f"{subject} not simulated, so this <{node.tag}> would be ignored.")
