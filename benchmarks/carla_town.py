"""From the shipped start once round Town04's motorway, through the emulated CARLA bridge.

The town's map is CARLA's own (carla-simulator/opendrive-test-files), so it must be named, or be in
maps/ with the other outside data. The motorway loop has junctions, and passes over itself.
"""

import argparse
import json
import sys
from math import radians
from pathlib import Path

from common import DATA, SKIPPED

from alks_stack.core.maps import parse_opendrive
from alks_stack.core.parsing.files import share_directory
from alks_stack.core.types.system import Mode
from alks_stack.evaluation.catalogue import Case
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.evaluation.runs.emulation import with_emulator
from alks_stack.simulation.emulator_host import EmulatorHost
from alks_stack.simulation.scenario import Guidance
from alks_stack.simulation.traffic.scripted import ScriptedScenario


def lap(opendrive: str, seconds: float) -> RunRequest:
    """From standstill, with nobody but the ALKS to drive."""
    spawned = json.loads((share_directory() / "config/carla/objects.json").read_text("utf-8"))
    place = spawned["objects"][0]["spawn_point"]
    start = Guidance(place["x"], place["y"], radians(place["yaw"]), 0.0, 0.0)
    scenario = ScriptedScenario(opendrive, lambda *_: start, (), seconds, hand_over_at=1.0)
    case = Case("town", "Town04", lambda *_: scenario)
    return RunRequest(case, config_files=("carla_model3", "carla"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", nargs="?", type=Path, default=DATA / "maps/Town04.xodr")
    parser.add_argument("--seconds", type=float, default=220.0)
    options = parser.parse_args()
    if not options.map.is_file():
        print(f"Skipped: {options.map} is missing.")
        return SKIPPED
    opendrive = options.map.read_text("utf-8")
    result = run(with_emulator("carla", lap(opendrive, options.seconds)), EmulatorHost)
    network, place, roads = parse_opendrive(opendrive), None, {}
    for frame in result.drive.frames:
        if place := network.locate(frame.ego.x, frame.ego.y, frame.ego.heading, place):
            roads[place.road.id] = place.road.junction
    distance = sum(frame.ego.speed for frame in result.drive.frames) * 0.05
    tyre = next(check.measured for check in result.checks if check.clause == "5.2.1")
    active = all(frame.mode is Mode.ACTIVE for frame in result.drive.frames if frame.t > 2)
    junctions = len(set(filter(None, roads.values())))
    print(f"{distance:.0f} m over {len(roads)} roads and {junctions} junctions: {result.verdict}")
    print(f"active throughout: {active}; least distance from tyre to marking: {tyre:.2f} m")
    return int(result.verdict != "pass" or not active)


if __name__ == "__main__":
    sys.exit(main())
