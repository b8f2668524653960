"""A risk mitigation stop in random three-lane traffic: one seed, one run."""

from collections.abc import Mapping
from random import Random

from alks_stack.core.config import Config
from alks_stack.core.geometry.plane import clamp
from alks_stack.core.types.truth import Body
from alks_stack.core.units import KPH
from alks_stack.evaluation.catalogue.case import Case
from alks_stack.evaluation.catalogue.end_conditions import until_at_rest
from alks_stack.evaluation.catalogue.r79 import BUTTON, LONGEST_RUN, START
from alks_stack.simulation.scenario import Scene
from alks_stack.simulation.traffic.motorway import SHOULDER, Motorway
from alks_stack.simulation.traffic.scripted import (
    CAR,
    TRUCK,
    ScriptedScenario,
    keep_lane,
    moving,
    on_road,
)
from cases.random_drivers import Traffic

_SPEEDS = (60 * KPH, 130 * KPH)
_LANE_STEP = (5 * KPH, 20 * KPH)  # from one lane to the next faster
_HEADWAYS = (2.0, 8.0)  # s; 1,800 to 450 vehicles per lane and hour
_TIGHTEST_RADIUS = 1000.0  # m
_SHARE_AUTOMATED, _SHARE_CURVED, _SHARE_BREAKDOWN = 0.2, 0.5, 0.3


def traffic_case(seed: int, *, empty: bool = False) -> Case:
    """Lane, speeds, density, bend, side of the road and the cause of the stop are all drawn.

    With `empty`, the same run has the road to itself.
    """
    rng = Random(seed)
    left, automated = rng.random() < 0.5, rng.random() < _SHARE_AUTOMATED

    def build(_given: Mapping[str, str], config: Config, _seed: int) -> "_InTraffic":
        return _InTraffic(Random(f"traffic {seed}"), config, automated=automated, empty=empty)

    return Case(
        f"traffic-{seed}",
        "A risk mitigation stop in random traffic",
        build,
        "R79",
        events=("1:belt_open",) if automated else BUTTON,
        profiles=("alks130",),
        settings={"country.traffic_side": "left" if left else "right"},
        conditions={"stop_area": "shoulder" if empty else "any"},
    )


class _InTraffic:
    """A scripted scenario for the ego and a breakdown, with the traffic added."""

    def __init__(self, rng: Random, config: Config, *, automated: bool, empty: bool) -> None:
        bend = rng.uniform(-1, 1) / _TIGHTEST_RADIUS * (rng.random() < _SHARE_CURVED)
        left = config.country.traffic_side == "left"
        road = Motorway(length=3500.0, curvature=bend, left_hand_traffic=left)
        lane, speed, step = rng.randrange(3), rng.uniform(*_SPEEDS), rng.uniform(*_LANE_STEP)
        speeds = [clamp(speed + (n - lane) * step, *_SPEEDS) for n in range(3)]
        place = moving(START + rng.uniform(100.0, 900.0)), moving(road.offset(SHOULDER))
        breakdown = on_road(road, "Breakdown", rng.choice((CAR, TRUCK)), *place)
        self._script = ScriptedScenario(
            road.opendrive,
            keep_lane(road, lane, START, speed),
            [breakdown] if rng.random() < _SHARE_BREAKDOWN and not empty else [],
            LONGEST_RUN,
            0.5 if automated else float("inf"),
            settled=until_at_rest(),
        )
        self._traffic = None if empty else Traffic(road, speeds, rng.uniform(*_HEADWAYS), rng)
        self._ego = START + config.vehicle.centre, speed, lane, config.vehicle.length
        self.opendrive, self.hands_over = road.opendrive, automated
        self.ego_dimensions: Mapping[str, float] = {}

    def start(self) -> Scene:
        return _with(self._script.start(), self._traffic.start(*self._ego) if self._traffic else ())

    def step(self, now: float, ego: Body) -> Scene:
        others = self._traffic.step(now, ego) if self._traffic else ()
        return _with(self._script.step(now, ego), others)

    def untriggered(self) -> tuple[str, ...]:
        return ()


def _with(scene: Scene, others: tuple[Body, ...]) -> Scene:
    return scene._replace(others=scene.others + others)
