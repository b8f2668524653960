"""`alks calibrate` against the simulator's hidden values, and on the comma2k19 segment."""

import argparse
import subprocess
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from common import DATA

from alks_stack import api
from alks_stack.core.config.vehicle import VehicleConfig

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "test"))
from support import hidden_cars  # noqa: E402

LEAST_COVERAGE = 0.9  # of the 95 % intervals, over all settings
RAV4 = "vehicle: {wheelbase: 2.66}"
RANGES = {
    "steering_dead_time": (0.0, 0.3),
    "steering_lag": (0.05, 0.25),
    "steering_gain": (0.85, 1.15),
    "steering_offset": (-0.004, 0.004),
    "understeer": (0.001, 0.005),
    "brake_dead_time": (0.1, 0.4),
    "brake_build_up": (10.0, 30.0),
    "accel_gain": (0.8, 1.0),
}
WORLDS = {
    "typical": {"world": "typical"},
    "harsh": {"world": "harsh"},
    "all steering errors harsh": hidden_cars.WORST_STEERING,
}
Trial = tuple[Mapping[str, float], Mapping[str, api.Estimate]]


def stack_drive(folder: Path, world: str, seed: int) -> Trial:
    car = WORLDS[world]
    truth = hidden_cars.calibration_drive(folder / "drive.mcap", car, seed)
    outcome = api.calibrate(folder / "drive.mcap", out=folder / "out")
    before, after = (hidden_cars.lane_error(car, seed, f) for f in (None, outcome.vehicle_file))
    print(f"{world}, seed {seed}: lane error {before:.2f} m, and {after:.2f} m with the file")
    return truth, outcome.estimates


def noisy_slalom(folder: Path, seed: int) -> Trial:
    random = Random(seed)
    truth = {name: random.uniform(*limits) for name, limits in RANGES.items()}
    truth |= {name: round(truth[name], 2) for name in truth if name.endswith("dead_time")}
    log = hidden_cars.slalom(VehicleConfig(**truth), seed)
    bag = hidden_cars.write_bag(folder / "drive.mcap", log)
    return truth, api.calibrate(bag, out=folder / "out").estimates


def table(title: str, each_trial: Iterable[Trial]) -> bool:
    trials, covered = list(each_trial), []
    print(f"\n| {title} | Written | Largest error | Mean interval | Truth inside |\n{'|---' * 5}|")
    for name in RANGES:
        pairs = [(truth[name], found[name]) for truth, found in trials if not found[name].omitted]
        errors = [abs(estimate.value - true) for true, estimate in pairs]
        widths = [estimate.uncertainty for _, estimate in pairs]
        inside = [error <= width for error, width in zip(errors, widths, strict=True)]
        covered += inside
        cells = " | | "
        if pairs:
            cells = f"{max(errors):.2g} | ±{sum(widths) / len(pairs):.2g} | {sum(inside)}"
        print(f"| `{name}` | {len(pairs)} of {len(trials)} | {cells} |")
    print(f"\n{sum(covered)} of {len(covered)} intervals hold the truth.", flush=True)
    return bool(covered) and sum(covered) >= LEAST_COVERAGE * len(covered)


def comma2k19(folder: Path) -> bool:
    segment, bag, car = DATA / "drives/comma2k19_segment", folder / "c.mcap", folder / "rav4.yaml"
    if not segment.is_dir():
        print(f"\nSkipped: no {segment}.")
        return True
    script = ROOT / "examples/comma2k19_to_bag.py"
    subprocess.run([sys.executable, script, segment, bag], check=True)  # noqa: S603
    car.write_text(RAV4)
    outcome = api.calibrate(bag, out=folder / "out", config=[car])
    print("\ncomma2k19:", *outcome.method)
    for name, estimate in outcome.estimates.items():
        print(f"  {name}: {estimate.omitted or estimate.text}")
    return outcome.vehicle_file is not None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        met = [
            table(f"calibration-drive, {world}", (stack_drive(folder, world, n) for n in seeds))
            for world in WORLDS
        ]
        met.append(table("Slalom, noisy sensors", (noisy_slalom(folder, n) for n in seeds)))
        met.append(comma2k19(folder))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
