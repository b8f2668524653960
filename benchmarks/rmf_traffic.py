"""Risk mitigation stops in seeded random three-lane traffic, and on the same roads when empty."""

import argparse
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import median
from typing import NamedTuple

from cases.random_traffic import traffic_case
from common import add_world_option, world_settings

from alks_stack.core import topics
from alks_stack.core.types.mrm import MrmPhase
from alks_stack.core.types.system import Mode
from alks_stack.evaluation.judge.metrics.lane_changes import lane_changes
from alks_stack.evaluation.runs.closed_loop import RunRequest, run

GAP_RULES = "5.1.6.3.6.6"


class Outcome(NamedTuple):
    """One run."""

    seed: int
    area: str
    collided: bool
    failed: tuple[tuple[str, str], ...]
    changes: int
    given_up: bool
    least_margin: float
    duration: float
    braking: float


def outcome(seed: int, *, empty: bool, world: str) -> Outcome:
    result = run(
        RunRequest(traffic_case(seed, empty=empty), settings=world_settings(world), seed=seed)
    )
    stop = [frame for frame in result.drive.frames if frame.mode is Mode.MRM]
    margins = [c.margin or 0.0 for c in result.checks if c.clause.startswith(GAP_RULES)]
    return Outcome(
        seed,
        next(check.note for check in result.checks if check.clause == "5.1.6.3.3"),
        result.collision,
        tuple((c.clause, c.subject) for c in result.checks if c.verdict == "fail")
        + tuple(("invalid", why) for why in result.invalid),
        sum(change.completed for change in lane_changes(result.drive)),
        any((s := f.get(topics.MRM_STATUS)) and s.phase is MrmPhase.RETURNING for f in stop),
        min(margins, default=float("inf")),
        len(stop) and stop[-1].t - stop[0].t,
        max((-frame.accel for frame in stop), default=0.0),
    )


def report(title: str, runs: list[Outcome]) -> None:
    def broke(clause: str) -> int:
        return sum(any(failed.startswith(clause) for failed, _ in each.failed) for each in runs)

    durations = [each.duration for each in runs]
    print(f"{title}: {len(runs)} runs")
    print(
        f"  collisions {sum(each.collided for each in runs)}, gap rules broken {broke(GAP_RULES)},"
    )
    print(f"  stops across lanes {broke('5.1.6.3.6.9')}, runs with any failed check {broke('')}")
    for area, count in Counter(each.area for each in runs).most_common():
        print(f"  {area}: {count / len(runs):.1%}")
    print(f"  lane changes {sum(each.changes for each in runs)},", end=" ")
    print(f"runs that gave one up {sum(each.given_up for each in runs)},", end=" ")
    print(f"least margin to a gap rule {min(each.least_margin for each in runs):.1f} m")
    print(f"  duration: median {median(durations):.0f} s, longest {max(durations):.0f} s;", end=" ")
    print(f"hardest braking {max(each.braking for each in runs):.2f} m/s²")


def noted(runs: Iterable[Outcome]) -> Iterator[Outcome]:
    """Says how far it has got, and names each run that fails as soon as it has."""
    for count, each in enumerate(runs, 1):
        if each.failed or each.collided:
            print(f"seed {each.seed}: {'collision ' * each.collided}{each.failed}", flush=True)
        if count % 50 == 0:
            print(f"{count} runs done", file=sys.stderr)
        yield each


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=1)
    add_world_option(parser)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.runs)
    with ProcessPoolExecutor(options.jobs) as pool:
        busy = list(noted(pool.map(partial(outcome, empty=False, world=options.world), seeds)))
        empty = list(noted(pool.map(partial(outcome, empty=True, world=options.world), seeds[::5])))
    report("In traffic", busy)
    report("On an empty road", empty)
    return int(any(each.failed or each.collided for each in busy + empty))


if __name__ == "__main__":
    sys.exit(main())
