"""Corrupts each field of each input in turn, in closed loop, and lists what does harm.

Harm is an exception, a command that is NaN or outside the envelope, needless emergency braking, a
collision or a lane departure. It is accepted only where `excuse` gives the reason.
"""

import argparse
import re
import sys
from collections import Counter, defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from support.wrong_inputs import Trial, excuse, outcome, trials

from alks_stack.evaluation.runs.process_pool import Crash, completed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a pattern, such as 'odometry.* bend'")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--verbose", action="store_true", help="print every run")
    options = parser.parse_args()
    chosen = [trial for trial in trials() if re.search(options.only, str(trial))]
    reactions: dict[str, Counter[str]] = defaultdict(Counter)
    excused: dict[str, list[Trial]] = defaultdict(list)
    missed = 0
    for trial, result in completed(outcome, chosen, options.jobs):
        if isinstance(result, Crash):
            missed += 1
            print(f"MISSED {trial}: {result.reason}", flush=True)
            continue
        reactions[f"{trial.rig}: {trial.input.partition('.')[0]}"][result.reaction] += 1
        reason = excuse(trial, result.harms)
        if reason:
            excused[reason].append(trial)
        elif result.harms:
            missed += 1
        if options.verbose or (result.harms and not reason):
            word = "listed" if reason else "MISSED" if result.harms else "safe"
            print(f"{word} {trial}: {result}", flush=True)
    kinds = ("refused", "demand", "mrm", "driver", "none")
    print(f"\n{'rig and input':<26}", *(f"{kind:>8}" for kind in kinds))
    for name, counts in reactions.items():
        print(f"{name:<26}", *(f"{counts[kind]:>8}" for kind in kinds))
    for reason, listed in excused.items():
        faults = sorted({f"{trial.input} {trial.fault}" for trial in listed})
        print(f"\n{len(listed)} runs did harm, since {reason}:\n  {', '.join(faults)}")
    print(f"\n{len(chosen)} runs; {missed} did harm that is not accounted for.")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
