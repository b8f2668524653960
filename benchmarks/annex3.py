"""The four grids of R157 Annex 3 in full, beside the reference drivers and the JRC's tables."""

import argparse
import csv
import sys
from pathlib import Path

import numpy as np
from common import DATA, add_world_option

from alks_stack.evaluation.reference.models import outcome
from alks_stack.evaluation.reference.traffic import JRC
from alks_stack.evaluation.sweeps import SweepRequest, sweep
from alks_stack.evaluation.sweeps.grids import GRIDS
from alks_stack.evaluation.sweeps.summary import Comparison

MOST_COLLISIONS = {"cut-in-low": 159, "cut-in-high": 561, "cut-out": 20, "deceleration": 0}
LABELS = {1: "cc", 2: "fsm"}


def agreement(name: str, table: np.ndarray, model: int) -> float:
    """Of our model, with that software's departures, with its table."""
    grid, gap = GRIDS[name], f"gap0_{LABELS[model]}_m"
    columns = [table[c] for c in (*grid.names, gap) if c in (table.dtype.names or ())]
    crashed = outcome(model, grid.traffic(*columns), JRC).crashed
    return float(np.mean(crashed == table[f"crash_{LABELS[model]}"]))


def measure(name: str, out: Path, jobs: int | None, world: str) -> bool:
    path = DATA / "reference/jrc_annex3" / f"{name.replace('-', '_')}.csv"
    table = np.genfromtxt(path, delimiter=",", names=True)
    agreed = [agreement(name, table, model) for model in LABELS]
    summary = sweep(SweepRequest(name, world=world), out, jobs=jobs)
    compared = summary.comparison or Comparison()
    with (out / "cases.csv").open() as file:
        hits = [row for row in csv.DictReader(file) if row["collision"] == "1"]
    hits = [row for row in hits if row.get("lead_hits_obstacle") != "1"]
    theirs = table[[int(row["case"]) for row in hits]]
    avoided = (theirs["crash_cc"] == 0) | (theirs["crash_fsm"] == 0)
    avoided |= np.array([row["preventable"] == "1" for row in hits], bool)
    print(f"{name}: {dict(summary.verdicts)}\n    {compared}")
    print(f"    models 1 and 2 agree with the JRC's table in {agreed[0]:.2%} and {agreed[1]:.2%}")
    print(f"    ours where a model avoids it, by the text or by that table: {avoided.sum()}")
    if hits:
        impacts = [float(row["impact_kph"]) for row in hits]
        print(
            f"    ego from {theirs['ego_kph'].min():g} km/h; impact up to {max(impacts):.0f} km/h"
        )
    forbidden = (
        theirs["ego_kph"] <= 90 if name == "cut-out" else avoided & (theirs["ego_kph"] <= 60)
    )
    return (
        min(agreed) >= 0.99
        and len(hits) <= MOST_COLLISIONS[name]
        and not (forbidden.any() or compared.mandatory)
        and (compared.needless_braking or 0.0) <= 1.0
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grids", nargs="*", default=list(GRIDS))
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", type=Path, default=Path("out/annex3"))
    add_world_option(parser)
    options = parser.parse_args()
    met = [measure(name, options.out / name, options.jobs, options.world) for name in options.grids]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
