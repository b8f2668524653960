"""The R151 cases on both sides of the road, and seeded combinations by the Annex 3 formulas."""

import argparse
import sys
from random import Random
from statistics import median

from alks_stack.core.regulations import r151
from alks_stack.core.units import KPH
from alks_stack.evaluation.catalogue import catalogue
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.evaluation.runs.result import Result

SIDES = ("right", "left")
RANGES = {
    "bicycle_kph": tuple(round(speed / KPH) for speed in r151.BICYCLE_SPEEDS),
    "ego_kph": (0, round(r151.TOP_SPEED / KPH)),
    "lateral_m": r151.LATERAL_RANGE,
    "impact_m": r151.IMPACT_RANGE,
    "radius_m": r151.RADIUS_RANGE,
}
AT_A_LIMIT = 0.2  # share of the values that are drawn at one end of their range


def play(name: str, seed: int, parameters: dict[str, str]) -> Result:
    settings = {"alks_enabled": False, "country.traffic_side": SIDES[seed % 2]}
    return run(RunRequest(name, parameters, settings=settings, seed=seed))


def cases(seeds: int) -> bool:
    print("| Case | Passed | Signal at, m | Limits, m |\n" + "|---" * 4 + "|")
    good = True
    for case in catalogue().values():
        if case.regulation != "R151" or case.name.endswith("-left"):  # each is run on both sides
            continue
        results = [play(case.name, seed, {}) for seed in range(seeds)]
        checks = [c for r in results for c in r.checks if c.regulation == "R151" and c.unit == "m"]
        values = [check.measured or 0.0 for check in checks]
        span = f"{min(values):.1f} to {max(values):.1f}" if values else ""
        limits = " to ".join(f"{limit:g}" for limit in sorted({check.limit for check in checks}))
        passed = sum(result.verdict == "pass" for result in results)
        print(f"| {case.name} | {passed}/{seeds} | {span} | {limits} |", flush=True)
        good &= passed == seeds
    return good


def combinations(count: int) -> bool:
    rng, leads, misses = Random(0), [], 0
    for seed in range(count):
        parameters = {
            name: str(rng.choice(ends) if rng.random() < AT_A_LIMIT else rng.uniform(*ends))
            for name, ends in RANGES.items()
        }
        result = play("r151-combination", seed, parameters)
        if result.verdict == "pass":
            leads += [c.measured for c in result.checks if c.clause == "5.3.1.4"]
        else:
            misses += 1
            print(result.verdict, f"--seed {seed}", parameters)
    print(f"\n{count} combinations, {misses} not passed.", end=" ")
    print(
        f"The signal led by {min(leads):.2f} s at least, and {median(leads):.2f} s in the median."
    )
    return not misses


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4, help="for each built-in case")
    parser.add_argument("--combinations", type=int, default=1000)
    options = parser.parse_args()
    sys.exit(not cases(options.seeds) & combinations(options.combinations))


if __name__ == "__main__":
    main()
