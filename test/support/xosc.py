"""Small OpenSCENARIO files. By default the ego is at s=50 in lane -1, and `Car` at s=100 in -2."""

from support import xodr


def tag(element, /, *children, **attributes):
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{element}{written}>{''.join(children)}</{element}>"


def nest(path, /, *children, **attributes):
    """`nest("A/B", x=1)` is `<A><B x="1"/></A>`."""
    outer, _, inner = path.partition("/")
    if inner:
        return tag(outer, nest(inner, *children, **attributes))
    return tag(outer, *children, **attributes)


def vehicle(name="car", length=5, inner=""):
    """Its reference point is 1 m from its rear, given the usual length."""
    axle = {"maxSteering": 0.5, "wheelDiameter": 0.6, "trackWidth": 1.6, "positionZ": 0.3}
    return tag(
        "Vehicle",
        inner,
        tag(
            "BoundingBox",
            tag("Center", x=1.5, y=0, z=0.75),
            tag("Dimensions", width=2, length=length, height=1.5),
        ),
        tag("Performance", maxSpeed=70, maxAcceleration=4, maxDeceleration=9),
        tag("Axles", tag("FrontAxle", positionX=3, **axle), tag("RearAxle", positionX=0, **axle)),
        name=name,
        vehicleCategory="car",
    )


def declarations(**values):
    members = (
        tag("ParameterDeclaration", name=name, parameterType="double", value=value)
        for name, value in values.items()
    )
    return tag("ParameterDeclarations", *members)


def in_lane(lane, s, inner="", road="1"):
    return tag("LanePosition", inner, roadId=road, laneId=lane, s=s)


def teleport(position):
    return nest("PrivateAction/TeleportAction/Position", position)


def dynamics(element, shape, dimension, value, **more):
    return tag(element, dynamicsShape=shape, dynamicsDimension=dimension, value=value, **more)


def speed(target, shape="step", dimension="time", value=0, **more):
    if not str(target).startswith("<"):
        target = tag("AbsoluteTargetSpeed", value=target)
    return nest(
        "PrivateAction/LongitudinalAction/SpeedAction",
        dynamics("SpeedActionDynamics", shape, dimension, value, **more),
        tag("SpeedActionTarget", target),
    )


def lane_change(target, shape="sinusoidal", dimension="time", value=2):
    return nest(
        "PrivateAction/LateralAction/LaneChangeAction",
        dynamics("LaneChangeActionDynamics", shape, dimension, value),
        tag("LaneChangeTarget", target),
    )


def activate(lateral="true", longitudinal="true"):
    path = "PrivateAction/ControllerAction/ActivateControllerAction"
    return nest(path, lateral=lateral, longitudinal=longitudinal)


def condition(inner, delay=0, edge="none"):
    return tag("Condition", inner, name="c", delay=delay, conditionEdge=edge)


def at(time, **timing):
    test = nest("ByValueCondition/SimulationTimeCondition", value=time, rule="greaterOrEqual")
    return condition(test, **timing)


def when(test, who="Ego", **timing):
    entities = tag(
        "TriggeringEntities", tag("EntityRef", entityRef=who), triggeringEntitiesRule="any"
    )
    return condition(tag("ByEntityCondition", entities, tag("EntityCondition", test)), **timing)


def after(name, state="endTransition", **timing):
    path = "ByValueCondition/StoryboardElementStateCondition"
    test = nest(path, storyboardElementType="event", storyboardElementRef=name, state=state)
    return condition(test, **timing)


def event(action, *conditions, name="go", priority="parallel", runs=1):
    trigger = nest("StartTrigger/ConditionGroup", *conditions) if conditions else "<StartTrigger/>"
    attributes = {"name": name, "priority": priority, "maximumExecutionCount": runs}
    return "\n" + tag("Event", tag("Action", action, name=f"{name} action"), trigger, **attributes)


def story(*events, who="Car"):
    actors = tag("Actors", tag("EntityRef", entityRef=who), selectTriggeringEntities="false")
    maneuver = tag("Maneuver", *events, name="maneuver")
    group = tag("ManeuverGroup", actors, maneuver, name="group", maximumExecutionCount=1)
    return tag("Story", tag("Act", group, name="act"), name=who)


def scenario(*stories, ego=None, car=None, head="", model=None, stop=10, minor=3):
    ego = teleport(in_lane(-1, 50)) + speed(10) if ego is None else ego
    car = teleport(in_lane(-2, 100)) + speed(10) if car is None else car
    lines = (
        '<?xml version="1.0" encoding="UTF-8"?>',
        "<OpenSCENARIO>",
        tag("FileHeader", revMajor=1, revMinor=minor, author="", date="", description=""),
        head,
        nest("RoadNetwork/LogicFile", filepath="road.xodr"),
        "<Entities>" + tag("ScenarioObject", vehicle(), name="Ego"),
        tag("ScenarioObject", model or vehicle(), name="Car") + "</Entities>",
        "<Storyboard><Init><Actions>" + tag("Private", ego, entityRef="Ego"),
        tag("Private", car, entityRef="Car") + "</Actions></Init>",
        *stories,
        nest("StopTrigger/ConditionGroup", at(stop)) if stop else "",
        "</Storyboard></OpenSCENARIO>",
    )
    return "\n".join(lines)


def write(folder, text, road=None):
    mark = '<roadMark sOffset="0" type="solid"/>'
    lanes = xodr.section(xodr.lane(-1, inner=mark) + xodr.lane(-2, inner=mark), centre=mark)
    motorway = xodr.document(xodr.road(inner='<type s="0" type="motorway"/>', lanes=lanes))
    (folder / "road.xodr").write_text(road or motorway, encoding="utf-8")
    (folder / "test.xosc").write_text(text, encoding="utf-8")
    return folder / "test.xosc"
