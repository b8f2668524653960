"""The 302 Euro NCAP cases by family, with the AEBS off and on."""

import argparse
import sys
from collections import defaultdict
from math import inf
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from common import DATA

from alks_stack.core.types.truth import Body
from alks_stack.core.units import KPH
from alks_stack.evaluation.catalogue import Case
from alks_stack.evaluation.runs.closed_loop import RunRequest, run
from alks_stack.simulation.openscenario import Player, load_scenario, load_variations
from alks_stack.simulation.scenario import Scene

TARGET = 0.9  # share avoided, outside the head-on families
HEAD_ON = "CCFho"
CLOSING = 0.05  # m/s
LONGEST_OVERTIME = 15.0  # s


class PlayedOut:
    """Plays on after the file's stop trigger, for as long as the ego and anyone else converge.

    The files stop soon after the ego has slowed, which would count a later impact as avoided.
    Some never stop for an ego that has been braked in reverse, so standstill also ends a run.
    """

    def __init__(self, player: Player) -> None:
        self._player = player
        self._moved = False
        self._stopped = inf
        self._speeds: dict[str, float] = {}

    def __getattr__(self, name: str) -> object:
        return getattr(self._player, name)

    def step(self, now: float, ego: Body) -> Scene:
        scene = self._player.step(now, ego)
        self._moved |= abs(ego.speed) > CLOSING
        if not (scene.finished or (self._moved and ego.speed == 0) or self._stopped < inf):
            return scene
        self._stopped = min(self._stopped, now)
        converging = any(
            (o.x - ego.x) * (ego.vx - o.vx) + (o.y - ego.y) * (ego.vy - o.vy) > CLOSING
            or 0 < o.speed < self._speeds.get(o.name, inf)
            for o in scene.others
        )
        self._speeds = {o.name: o.speed for o in scene.others}
        return scene._replace(finished=not converging or now > self._stopped + LONGEST_OVERTIME)


class Outcome(NamedTuple):
    """One run."""

    collision: bool
    speed: float  # km/h, the ego's at the impact, or 0
    clearance: float
    invalid: tuple[str, ...]


def play(path: Path, parameters: dict[str, str], seed: int, *, aebs: bool) -> Outcome:
    def scenario(*_: object) -> object:
        player = load_scenario(path, parameters)
        return PlayedOut(player) if aebs else player

    settings = {"alks_enabled": False, "bsis_enabled": False, "aebs_enabled": aebs}
    result = run(RunRequest(Case(path.stem, "", scenario), settings=settings, seed=seed))
    hits = result.drive.collisions
    clearance = min(encounter.clearance for encounter in result.drive.encounters)
    return Outcome(
        bool(hits), abs(hits[0].ego.speed) / KPH if hits else 0.0, clearance, result.invalid
    )


def families(only: str) -> dict[str, list[tuple[Path, dict[str, str]]]]:
    found = defaultdict(list)
    for file in sorted((DATA / "scenarios/euro_ncap").rglob("Variations/*.xosc")):
        variations = load_variations(file)
        name = file.stem.split("_")[3].split("-")[0]
        if only in name:
            found[name] += [(variations.scenario, case) for case in variations]
    return found


def row(name: str, pairs: list[tuple[Outcome, Outcome]]) -> str:
    """An avoided collision counts with the whole speed at which it would have happened."""
    designed = [(off, on) for off, on in pairs if off.collision]
    spared = [on.clearance for _, on in designed if not on.collision]
    cuts = [off.speed - on.speed for off, on in designed] or [0.0]
    figures = f"{mean(cuts):.1f}", f"{min(cuts):.1f}", f"{min(spared):.2f}" if spared else ""
    return f"| {' | '.join(map(str, (name, len(pairs), len(designed), len(spared), *figures)))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="families whose name holds this")
    parser.add_argument("--every", type=int, default=1, help="run each n-th case")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| Family | Cases | Collide, AEBS off | Avoided | Mean speed reduction, km/h |", end="")
    print(" Least, km/h | Least clearance, m |\n" + "|---" * 7 + "|")
    notes, avoided, good, seed = [], [], True, 1000 * options.seed
    for name, cases in families(options.only).items():
        pairs = []
        for path, parameters in cases[:: options.every]:
            seed += 1
            off, on = (play(path, parameters, seed, aebs=aebs) for aebs in (False, True))
            pairs.append((off, on))
            good &= off.collision and not on.invalid
            if name.startswith(HEAD_ON):
                good &= on.speed < off.speed
            else:
                avoided.append(off.collision and not on.collision)
            if on.collision or not off.collision or on.invalid:
                shown = {k: v for k, v in parameters.items() if "kph" in k or "Overlap" in k}
                speeds = f"{off.speed:.0f} km/h off, {on.speed:.0f} on"
                notes.append(f"{name} {shown}: {speeds} {'; '.join(on.invalid)}")
        print(row(name, pairs), flush=True)
    ran = seed > 1000 * options.seed
    print(f"\nOutside the head-on families: {sum(avoided)} of {len(avoided)} avoided.")
    print(*notes, sep="\n")
    sys.exit(not (good and ran and sum(avoided) >= TARGET * len(avoided)))


if __name__ == "__main__":
    main()
