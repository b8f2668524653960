"""The common form of the tests of handing over: a script, events, and the expected outcome."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from alks_stack.core.config import Config
from alks_stack.evaluation.catalogue.case import Case
from alks_stack.evaluation.catalogue.end_conditions import until_at_rest
from alks_stack.evaluation.catalogue.scene_builder import SceneBuilder, from_script
from alks_stack.simulation.traffic.scripted import ScriptedScenario

Script = Callable[[SceneBuilder], float]

BOTH = ("alks60", "alks130")
STOPS = "active transition mrm off"
STOPS_AT_ONCE = "active mrm off"
UNTIL_STOPPED = 150.0  # s; such a run ends once the vehicle has stood for a while

_HOLD_TIME = 3.0  # s at rest, to show that it stays there


def empty_road(duration: float) -> Script:
    """A script with no actors."""
    return lambda _scene: duration


def case(
    test: str,
    name: str,
    title: str,
    clause: str,
    modes: str,
    *events: str,
    script: Script = lambda _scene: UNTIL_STOPPED,
    road: Callable[[SceneBuilder], str] | None = None,
    profiles: tuple[str, ...] = BOTH,
    cap_kph: float = 130.0,
    settings: Mapping[str, object] | None = None,
    **expected: str | float,
) -> Case:
    """Builds a test of handing over.

    `road` replaces the map. `expected` goes to the judge's check of expected outcomes.
    """
    last_event = max((float(event.partition(":")[0]) for event in events), default=0.0)

    def build(given: Mapping[str, str], config: Config, seed: int) -> ScriptedScenario:
        scenes: list[SceneBuilder] = []

        def play(scene: SceneBuilder) -> float:
            scenes.append(scene)
            return script(scene)

        scenario = from_script(play, cap_kph=cap_kph)(given, config, seed)
        if scenario.duration == UNTIL_STOPPED:
            # The wait covers the rest of a demand in which the vehicle has come to a stop.
            wait = config.supervisor.demand_time
            at_rest = until_at_rest(_HOLD_TIME, wait=wait, not_before=last_event)
            scenario = replace(scenario, settled=at_rest)
        return replace(scenario, opendrive=road(scenes[0])) if road else scenario

    return Case(
        f"r157-{test}-{name}",
        title,
        build,
        "R157",
        f"Annex 5, {test}",
        events=events,
        profiles=profiles,
        settings=settings or {},
        conditions={"clause": clause, "modes": modes, **expected},
    )
