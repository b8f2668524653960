"""CPU time of one AEBS and one BSIS cycle, beside the planner's on the same tracks."""

import sys
from math import cos, sin, tau
from random import Random
from statistics import median
from time import process_time

from alks_stack.core.config import load_config
from alks_stack.core.function import Setup
from alks_stack.core.types.cabin import Cabin
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.road import Lanes
from alks_stack.core.types.system import SystemState
from alks_stack.core.types.vehicle import Chassis
from alks_stack.core.types.world import EgoState, Track, WorldModel
from alks_stack.driving.aebs.aebs import Aebs
from alks_stack.driving.bsis.bsis import Bsis
from alks_stack.driving.planning.planner import Planner

SCENES, CYCLES = 30, 40
LIMIT = 1000.0  # µs


def car(number: int, x: float, y: float, speed: float) -> Track:
    return Track(number, ObjectClass.CAR, x, y, 0.0, 4.5, 1.8, 1.5, speed)


def harmless(rng: Random) -> tuple[EgoState, list[Track]]:
    return EgoState(speed=16.0), [car(1, rng.uniform(35, 60), 0.0, 16.0), car(2, 12.0, 3.5, 17.0)]


def motorway(rng: Random) -> tuple[EgoState, list[Track]]:
    places = [(14.0 * row + 10.0, 3.5 * lane) for row in range(-5, 11) for lane in range(-1, 3)]
    tracks = [car(n, x, y, rng.gauss(15.0, 1.5)) for n, (x, y) in enumerate(places)]
    return EgoState(speed=16.0), tracks


def crowd(rng: Random) -> tuple[EgoState, list[Track]]:
    """A turn to the near side among cyclists who ride in every direction."""
    tracks = []
    for n in range(64):
        heading, speed = rng.uniform(0, tau), rng.uniform(1.0, 6.0)
        place = rng.uniform(-10, 25), rng.choice((-1, 1)) * rng.uniform(3.0, 9.0), heading
        velocity = speed * cos(heading), speed * sin(heading)
        tracks.append(Track(n, ObjectClass.BICYCLE, *place, 1.8, 0.6, 1.7, *velocity))
    return EgoState(speed=6.0, yaw_rate=-0.25), tracks


def cycle_time(step: object, ego: EgoState, tracks: list[Track], inputs: tuple[str, ...]) -> float:
    """The scene is held nearly still, so that every cycle has the same work."""
    cycles = []
    for n in range(CYCLES):
        now, moved = 0.05 * n, 0.1 * min(n, 5)
        shifted = tuple(t._replace(x=t.x + moved) for t in tracks)
        world = WorldModel(now, ego, Lanes(), shifted, 160.0, 80.0, 160.0, 80.0, 80.0)
        known = {"world": world, "system": SystemState(now), "cabin": Cabin(now)}
        known["chassis"] = Chassis(now, ego.speed)
        cycles.append((now, {name: known[name] for name in inputs}))
    started = process_time()
    for now, messages in cycles:
        step(now, **messages)
    return (process_time() - started) / CYCLES


def main() -> None:
    setup = Setup(load_config())
    functions = {
        Aebs: ("world", "system", "chassis", "cabin"),
        Bsis: ("world", "cabin"),
        Planner: ("world", "system", "chassis"),
    }
    print(f"µs per cycle: the median and the slowest of {SCENES} scenes")
    print("| Scene | Tracks | AEBS | BSIS | Planner |\n" + "|---" * 5 + "|")
    good = True
    for make in (harmless, motorway, crowd):
        scenes = [make(Random(seed)) for seed in range(SCENES)]
        cells = [make.__name__, str(len(scenes[0][1]))]
        for function, inputs in functions.items():
            times = [1e6 * cycle_time(function(setup).step, *scene, inputs) for scene in scenes]
            cells.append(f"{median(times):.0f}, {max(times):.0f}")
            good &= function is Planner or max(times) < LIMIT
        print("|", " | ".join(cells), "|")
    sys.exit(not good)


if __name__ == "__main__":
    main()
