"""Times the whole of `alks conform` on two worker processes, against its ten minutes."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from common import DATA

from alks_stack.assess.conform import conform, plan, write_evidence

TARGET = 600.0  # s
LEAD = DATA / "drives/openacc_zalazone/short_dynamic_part1.csv.gz"


def main() -> int:
    start = perf_counter()
    evidence = conform(plan(lead_speeds=LEAD, columns=["speed=Speed1"]), jobs=2)
    with TemporaryDirectory() as folder:
        write_evidence(evidence, Path(folder))
    elapsed = perf_counter() - start
    runs = sum(len(outcome.runs) for outcome in evidence.outcomes)
    cpu_time = sum(outcome.cpu_time for outcome in evidence.outcomes)
    print(f"{evidence.count('pass')} of {len(evidence.outcomes)} cases pass, in {runs} runs")
    print(f"{elapsed:.0f} s against {TARGET:.0f} s; the runs took {cpu_time:.0f} s of CPU")
    return int(evidence.verdict != "pass" or elapsed > TARGET)


if __name__ == "__main__":
    sys.exit(main())
