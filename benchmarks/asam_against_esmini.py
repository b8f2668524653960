"""Plays the 15 ASAM scenarios with the ego uncontrolled, beside esmini's recorded positions."""

import csv
import sys
from math import dist
from time import process_time

from cases.uncontrolled import play_uncontrolled, reference_poses
from common import DATA

from alks_stack.simulation.openscenario import load_scenario

SCENARIOS = DATA / "scenarios/asam_alks/logical_scenarios/concrete_scenarios"
REFERENCE = DATA / "reference/esmini_asam_alks"
# In 4.1.2 esmini loses a frame at each of four chained swerves; see docs/openscenario.md.
TOLERANCE, EXPLAINED = 0.1, {"4_1_2_swerving_lead_vehicle": 0.12}


def rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((REFERENCE / f"{name}.csv").read_text().splitlines()))


def main() -> None:
    print(f"{'scenario':42} worst m   end s  esmini   load ms  frame µs")
    good = True
    for entry in rows("index"):
        name = entry["scenario"]
        path = SCENARIOS / f"alks_scenario_{name}_template.xosc"
        player = load_scenario(path)
        poses = {time: reference_poses(player) for time, _, _ in play_uncontrolled(player, 400)}
        worst = max(
            dist(poses[float(row["t"])][row["entity"]][:2], (float(row["x"]), float(row["y"])))
            for row in rows(name)
            if float(row["t"]) in poses
        )
        started = process_time()
        player = load_scenario(path)
        loaded = process_time()
        frames = sum(1 for _ in play_uncontrolled(player, 400))
        cost = f"{(loaded - started) * 1e3:9.1f} {(process_time() - loaded) / frames * 1e6:9.0f}"
        print(f"{name:42} {worst:7.3f} {max(poses):7.2f} {float(entry['end_time_s']):7.2f} {cost}")
        good &= worst <= EXPLAINED.get(name, TOLERANCE)
    sys.exit(not good)


if __name__ == "__main__":
    main()
