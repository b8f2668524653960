"""`alks audit` on other people's drives: each finding beside the regulation's limit."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from common import DATA

from alks_stack import api

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def show(name: str, outcome: api.Outcome) -> bool:
    """Whether there was anything to judge. Their failures are findings, and no miss of ours."""
    print(f"{name}: {outcome.verdict}")
    for check in outcome.checks:
        if check.measured is not None and check.limit is not None:
            figures = f"{check.measured:.1f} against {check.limit:.1f} {check.unit}"
            print(f"    {check.clause} {check.subject}: {figures}, {check.verdict}")
    return outcome.verdict != "invalid"


def main() -> int:
    judged = [
        show(table.name, api.audit(table, columns=EXAMPLES / "openacc_columns.yaml"))
        for table in sorted((DATA / "drives/openacc_zalazone").glob("*.csv.gz"))
    ]
    with TemporaryDirectory() as folder:
        bag, table = Path(folder, "drive.mcap"), Path(folder, "drive.csv")
        convert = [EXAMPLES / "comma2k19_to_bag.py", DATA / "drives/comma2k19_segment", bag]
        subprocess.run([sys.executable, *convert, "--table", table], check=True)  # noqa: S603
        judged += [
            show(f"comma2k19, {drive.name}", api.audit(drive, profile="alks130"))
            for drive in (bag, table)
        ]
    return int(not all(judged))


if __name__ == "__main__":
    sys.exit(main())
