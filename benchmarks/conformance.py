"""Times the whole of `alks conform` on two worker processes, against its ten minutes."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from common import DATA

from alks_stack.evaluation.conformance import conform_into, plan

TARGET = 600.0  # s
LEAD = DATA / "drives/openacc_zalazone/short_dynamic_part1.csv.gz"


def main() -> int:
    start = perf_counter()
    planned = plan(lead_speeds=LEAD, columns=["speed=Speed1"])
    with TemporaryDirectory() as folder:
        evidence, _ = conform_into(planned, Path(folder), jobs=2)
    elapsed = perf_counter() - start
    runs = sum(len(outcome.runs) for outcome in evidence.outcomes)
    cpu_time = sum(outcome.cpu_time for outcome in evidence.outcomes)
    print(f"{evidence.count('pass')} of {len(evidence.outcomes)} cases pass, in {runs} runs")
    print(f"{elapsed:.0f} s against {TARGET:.0f} s; the runs took {cpu_time:.0f} s of CPU")
    return int(evidence.verdict != "pass" or elapsed > TARGET)


if __name__ == "__main__":
    sys.exit(main())
