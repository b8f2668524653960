"""The common form of the tests of handing over: a script, events, and the expected outcome."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf

from alks_stack.core.config import Config
from alks_stack.core.types.truth import Body
from alks_stack.core.units import STANDSTILL_SPEED
from alks_stack.evaluation.catalogue.case import Case
from alks_stack.evaluation.catalogue.scene_builder import SceneBuilder, from_script
from alks_stack.simulation.traffic.scripted import ScriptedScenario

Script = Callable[[SceneBuilder], float]

BOTH = ("alks60", "alks130")
STOPS = "active transition mrm off"
STOPS_AT_ONCE = "active mrm off"
UNTIL_STOPPED = 150.0  # s; such a run ends once the vehicle has stood for a while

_LINGER = 3.0  # s at rest, to show that it stays there


def empty_road(duration: float) -> Script:
    """An empty road."""
    return lambda _stage: duration


def case(
    test: str,
    name: str,
    title: str,
    clause: str,
    modes: str,
    *events: str,
    script: Script = lambda _stage: UNTIL_STOPPED,
    road: Callable[[SceneBuilder], str] | None = None,
    profiles: tuple[str, ...] = BOTH,
    cap_kph: float = 130.0,
    settings: Mapping[str, object] | None = None,
    **expected: str | float,
) -> Case:
    """`road` gives another map for the stage. The judge's r157_expected explains `expected`."""
    last_event = max((float(event.partition(":")[0]) for event in events), default=0.0)

    def build(given: Mapping[str, str], config: Config, seed: int) -> ScriptedScenario:
        stages: list[SceneBuilder] = []

        def play(stage: SceneBuilder) -> float:
            stages.append(stage)
            return script(stage)

        scenario = from_script(play, cap_kph=cap_kph)(given, config, seed)
        if scenario.duration == UNTIL_STOPPED:
            scenario = replace(
                scenario, settled=_at_rest(last_event, config.supervisor.demand_time)
            )
        return replace(scenario, opendrive=road(stages[0])) if road else scenario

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


def _at_rest(
    not_before: float, demand_time: float
) -> Callable[[float, Body, tuple[Body, ...]], bool]:
    """The wait covers the rest of a demand in which the vehicle has come to a stop."""
    since = inf

    def settled(now: float, ego: Body, _others: tuple[Body, ...]) -> bool:
        nonlocal since
        since = min(since, now) if ego.speed < STANDSTILL_SPEED else inf
        return now >= max(since + demand_time, not_before) + _LINGER

    return settled
