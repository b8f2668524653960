"""A seeded sample of the ASAM ALKS variations, from all 15 files."""

import argparse
import csv
import sys
from collections import Counter
from pathlib import Path

from common import DATA

from alks_stack.evaluation.sweeps import SweepRequest, sweep
from alks_stack.evaluation.sweeps.plan import Plan

_LEAST = 20  # cases from each file, if it has as many


def shares(files: list[Path], total: int) -> dict[Path, int]:
    """Beyond the least, a file's share goes by its number of cases within the constraints."""
    sizes = {file: len(Plan(SweepRequest(file)).numbers) for file in files}
    chosen = {file: min(sizes[file], _LEAST, total // len(files)) for file in files}
    left, pool = total - sum(chosen.values()), sum(sizes.values()) - sum(chosen.values())
    for file in files:
        spare = sizes[file] - chosen[file]
        extra = round(left * spare / pool) if spare else 0
        chosen[file], left, pool = chosen[file] + extra, left - extra, pool - spare
    return chosen


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", type=Path, default=Path("out/asam_variations"))
    options = parser.parse_args()
    files = sorted((DATA / "scenarios/asam_alks/logical_scenarios").glob("*.xosc"))
    total, collisions = Counter[str](), 0
    for file, count in sorted(shares(files, options.cases).items()):
        request = SweepRequest(file, count, options.seed)
        summary = sweep(request, options.out / file.stem, jobs=options.jobs)
        total += summary.verdicts
        collisions += summary.collisions
        print(f"{file.stem}: {dict(summary.verdicts)}, {summary.collisions} collisions", flush=True)
        with (options.out / file.stem / "cases.csv").open() as table:
            notes = [row["note"] for row in csv.DictReader(table) if row["verdict"] == "invalid"]
        for note, cases in Counter(notes).items():
            print(f"    invalid, {cases}: {note}")
        for case in summary.failures[:5]:
            print(f"    {case.row.failed}: {case.row.note}\n        {case.command}")
    print(f"All {total.total()}: {dict(total)}, {collisions} collisions")
    return int(bool(total["fail"] or total["error"]))


if __name__ == "__main__":
    sys.exit(main())
