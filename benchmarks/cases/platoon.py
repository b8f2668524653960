"""String stability (R157 5.2.3.3): a line of our cars behind one leader."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from alks_stack.core.config import Config
from alks_stack.core.types.truth import Body
from alks_stack.driving.planning.following import TimeGapController
from alks_stack.evaluation.catalogue import Case
from alks_stack.evaluation.runs.closed_loop import RunRequest, run, simulation_settings
from alks_stack.evaluation.runs.result import Result
from alks_stack.simulation.scenario import FRAME_TIME, Guidance
from alks_stack.simulation.traffic.motorway import Motorway
from alks_stack.simulation.traffic.scripted import (
    CAR,
    ScriptedScenario,
    keep_lane,
    moving,
    on_road,
    recorded,
)

Speeds = NDArray[np.float64]  # m/s, one per frame

_REAR_AXLE = 120.0  # m
_HAND_OVER = 0.5  # s
_SMOOTHING = 10  # frames


def platoon(
    leader: Speeds, cars: int, seed: int = 0, world: str | None = None
) -> Iterator[tuple[Speeds, Result]]:
    """Each car's speeds in turn. A car sees only the one ahead, so they can run one by one."""
    ahead, settings = leader, simulation_settings(world=world)
    for position in range(cars):
        result = run(RunRequest(_behind(ahead), settings=settings, seed=seed + position))
        ahead = np.array([frame.ego.speed for frame in result.drive.frames])
        yield ahead, result


def dip(speeds: Speeds, base: float) -> float:
    """How far the half-second mean falls below the base speed."""
    return base - float(np.convolve(speeds, np.ones(_SMOOTHING) / _SMOOTHING, "valid").min())


def _behind(speeds: Speeds) -> Case:
    pace = speeds.tolist()
    times = [frame * FRAME_TIME for frame in range(len(pace))]

    def build(_parameters: object, config: Config, _seed: int) -> ScriptedScenario:
        road = Motorway(length=sum(pace) * FRAME_TIME + 2000.0)
        start = _REAR_AXLE + config.vehicle.front + CAR.length / 2
        start += TimeGapController(config).desired_gap(pace[0])
        steady = keep_lane(road, 1, _REAR_AXLE, pace[0])

        def route(time: float, ego: Body | None) -> Guidance:
            """Once the system drives, the set speed leaves it free to keep up."""
            guidance = steady(time, ego)
            return guidance._replace(speed=max(pace) + 5.0) if time > _HAND_OVER + 0.2 else guidance

        lead = on_road(road, "Lead", CAR, recorded(start, times, pace), moving(road.offset(1)))
        return ScriptedScenario(road.opendrive, route, [lead], times[-1], _HAND_OVER)

    return Case("platoon", "One car of a platoon", build)
