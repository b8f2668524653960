"""The false-reaction scenarios over many seeds, and how abruptly a pedestrian may stop."""

import argparse
import sys
from collections import defaultdict
from functools import partial

from alks_stack.core.config import Config
from alks_stack.core.units import KPH
from alks_stack.evaluation.catalogue import Case, catalogue
from alks_stack.evaluation.catalogue.proving_ground import ProvingGround
from alks_stack.evaluation.judge.metrics.approach import aebs_state
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.evaluation.runs.result import Result
from alks_stack.simulation.traffic.scripted import CONE, ScriptedScenario

ALONE = {"alks_enabled": False, "bsis_enabled": False}
PREFIX = "r152-false-"


def runs(name: str | Case, vehicle: str, seeds: range, **parameters: float) -> list[Result]:
    given = {key: str(value) for key, value in parameters.items()}
    return [run(RunRequest(name, given, None, (vehicle,), ALONE, seed)) for seed in seeds]


def reacted(result: Result) -> bool:
    return any(map(aebs_state, result.drive.frames))


def scenarios(vehicle: str, seeds: int) -> bool:
    print("| Scenario | Runs | Reactions | Conditions met | TTC at the turn, s |", end="")
    print(" TTC when clear, s |\n" + "|---" * 6 + "|")
    good = True
    for stem in dict.fromkeys(n.rpartition("-")[0] for n in catalogue() if n.startswith(PREFIX)):
        results = runs(f"{stem}-right", vehicle, range(seeds))
        results += runs(f"{stem}-left", vehicle, range(seeds, 2 * seeds))
        times = defaultdict(list)
        for check in (c for result in results for c in result.checks if c.unit == "s"):
            times[check.subject].append(check.measured or 0.0)
        spans = (times[f"TTC when the {what}"] for what in ("turn began", "overlap ended"))
        passed = sum(result.verdict == "pass" for result in results)
        cells = stem.removeprefix(PREFIX), len(results), sum(map(reacted, results)), passed
        ranges = (f"{min(span):.2f} to {max(span):.2f}" if span else "" for span in spans)
        print("|", " | ".join(map(str, (*cells, *ranges))), "|", flush=True)
        good &= passed == len(results)
    return good


def kerb(vehicle: str, seeds: int) -> None:
    speeds = (30, 40, 50, 60)
    print(f"\nReactions in {seeds} runs, to a pedestrian who stops at the kerb")
    print(
        "| Slowing, m/s² |", " | ".join(f"{kph} km/h" for kph in speeds), "|\n" + "|---" * 5 + "|"
    )
    for rate in (1.0, 2.0, 100.0):
        name = f"{PREFIX}kerb-right"
        rows = (runs(name, vehicle, range(seeds), ego_kph=k, slowing_mps2=rate) for k in speeds)
        print(
            f"| {rate:g} |",
            " | ".join(str(sum(map(reacted, row))) for row in rows),
            "|",
            flush=True,
        )


def lane_of_cones(kph: float, _given: object, config: Config, _seed: int) -> ScriptedScenario:
    """40 cones, 0.3 m from either side of the vehicle."""
    ground, speed = ProvingGround(config), kph * KPH
    edge = (config.vehicle.width + CONE.width) / 2 + 0.3
    cones = [ground.actor(f"Cone{n}", CONE, 130.0 + 2.5 * n, edge * (-1) ** n) for n in range(40)]
    return ground.straight(100.0, speed, cones, 130.0 / speed)


def cones(vehicle: str, seeds: int) -> bool:
    counts = {}
    for kph in (30, 60):
        case = Case("cones", "", partial(lane_of_cones, kph))
        counts[f"{kph} km/h"] = sum(map(reacted, runs(case, vehicle, range(seeds))))
    print(f"\nReactions in {seeds} runs between 40 cones, 0.3 m from either side:", counts)
    return not any(counts.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="on each side of the road")
    parser.add_argument("--vehicle", default="m1_running_order")
    options = parser.parse_args()
    good = scenarios(options.vehicle, options.seeds)
    good &= cones(options.vehicle, options.seeds)
    kerb(options.vehicle, options.seeds)
    sys.exit(not good)


if __name__ == "__main__":
    main()
