"""Each node in turn is killed, and in turn frozen, on the real graph; lockstep is the baseline."""

import sys

from alks_stack.evaluation.conformance.fault_reactions import (
    REACTIONS,
    deviations,
    fault_case,
    observed,
)
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.runtime.ros.hosting.host import RosHost


def main() -> int:
    missed = 0
    print(f"{'fault':<28}{'noticed, s':>11}{'lockstep':>10}{'closest, m':>12}  stopped by")
    for reaction in REACTIONS:
        for event in ("node_lost", "node_frozen"):
            request = RunRequest(fault_case(reaction, event))
            result = run(request, RosHost)
            seen, baseline = (
                observed(reaction, result.drive),
                observed(reaction, run(request).drive),
            )
            closest = min(encounter.clearance for encounter in result.drive.encounters)
            wrong = "; ".join(deviations(reaction, result))
            missed += bool(wrong)
            print(
                f"{result.name:<28}{seen.noticed_after:>11.2f}{baseline.noticed_after:>10.2f}"
                f"{closest:>12.1f}  {seen.stopped_by or '-':<8} {wrong or 'as declared'}",
                flush=True,
            )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
