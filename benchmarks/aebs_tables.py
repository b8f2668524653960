"""Every row of the R152 tables, for four vehicles and three offsets, by the rules of 6.10."""

import argparse
import sys
from collections.abc import Iterator
from itertools import product

from alks_stack.core.config import load_config
from alks_stack.core.regulations import r152
from alks_stack.evaluation.conformance.r152_series import VEHICLES, failed_shares, run_series
from alks_stack.evaluation.runs.closed_loop import RunRequest

OFFSETS = (-r152.LARGEST_OFFSET, 0.0, r152.LARGEST_OFFSET)
ALONE = {"alks_enabled": False, "bsis_enabled": False}


def groups(category: str) -> Iterator[tuple[str, str, list[dict[str, int]]]]:
    """A title, the case, and the speeds to run it at."""
    car, pedestrian, bicycle = (
        [{"ego_kph": kph} for kph in r152.table_rows_kph(target, category)]
        for target in ("car", "pedestrian", "bicycle")
    )
    standing = "r152-6.4-standing-car-lowest"
    yield "Standing car, 10 to 60", standing, car
    yield "Standing car, 70 and 80", standing, [{"ego_kph": 70}, {"ego_kph": 80}]
    faster = [{"ego_kph": row["ego_kph"] + 20} for row in car]
    yield "Car at 20, from 30 to 80", "r152-6.5-slower-car-lowest", faster
    yield "Pedestrian, 20 to 60", "r152-6.6-pedestrian-lowest", pedestrian
    both = [{**row, "target_kph": kph} for row in bicycle for kph in (10, 15)]
    yield "Bicycle at 10 and 15, 20 to 60", "r152-6.7-bicycle-lowest", both


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicle", action="append", help="a vehicle file; default: all four")
    options = parser.parse_args()
    print("| Vehicle | Target and speeds, km/h | Series passed | Runs | Contacts |", end="")
    print(" Clearance, m | Least warning, s |\n" + "|---" * 7 + "|")
    good, seed = True, 0
    for vehicle in options.vehicle or VEHICLES:
        everything = []
        for title, case, rows in groups(load_config(vehicle).vehicle.category):
            series, clearances, leads = [], [], []
            for row, offset in product(rows, OFFSETS):
                parameters = {
                    name: str(value) for name, value in {**row, "offset_m": offset}.items()
                }
                seed += 1
                one, results = run_series(
                    RunRequest(case, parameters, None, (vehicle,), ALONE, seed)
                )
                series.append(one)
                for result in results:
                    clearances.append(min(e.clearance for e in result.drive.encounters))
                    leads += [
                        c.measured or 0.0
                        for c in result.checks
                        if c.subject == "warning before braking"
                    ]
            passed = sum(one.verdict == "pass" for one in series)
            spread = f"{min(clearances):.2f} to {max(clearances):.2f}"
            cells = f"{passed}/{len(series)}", len(clearances), clearances.count(0.0), spread
            line = " | ".join(map(str, (vehicle, title, *cells, f"{min(leads):.2f}")))
            print(f"| {line} |", flush=True)
            good &= passed == len(series) and min(clearances) > 0
            everything += series
        shares = list(failed_shares(everything))
        print(f"| {vehicle} |", "; ".join(f"{c.subject}: {c.note}" for c in shares), "|")
        good &= all(check.verdict == "pass" for check in shares)
    sys.exit(not good)


if __name__ == "__main__":
    main()
