"""Plays every Euro NCAP case with the ego uncontrolled: each should collide as designed.

The impact error is how far across the ego's bumper the target's stated impact point is from where
the parameters put it, at the first contact. The turning cases state no such point.
"""

import sys
from collections import defaultdict
from collections.abc import Mapping

from cases.uncontrolled import play_uncontrolled
from common import DATA

from alks_stack.core.geometry.plane import overlap, rotate
from alks_stack.core.types.truth import Body
from alks_stack.simulation.openscenario import Player, load_scenario, load_variations
from alks_stack.simulation.scenario import FRAME_TIME

BICYCLE_CENTRE = 0.605  # m ahead of its reference point, in the suite's catalog


def rewound(body: Body, time: float) -> Body:
    return body._replace(x=body.x - body.vx * time, y=body.y - body.vy * time)


def first_contact(player: Player) -> tuple[Body, Body] | None:
    """The two bodies at the millisecond when they touch."""
    for _, ego, scene in play_uncontrolled(player, 60):
        for other in scene.others:
            if overlap(ego, other):
                times = (ms / 1000 for ms in range(round(FRAME_TIME * 1000), -1, -1))
                pairs = ((rewound(ego, time), rewound(other, time)) for time in times)
                return next(pair for pair in pairs if overlap(*pair))
    return None


def impact_error(family: str, values: Mapping[str, object], ego: Body, other: Body) -> float | None:
    if family.startswith(("CPTA", "CCFtap", "CMFtap")):
        return None
    share = float(str(values.get("Overlap", 50))) / 100
    point = float(str(values.get("VRU_collisionPointOffset", 0)))
    point -= BICYCLE_CENTRE if family.startswith(("CBN", "CBF")) else 0.0
    dx, dy = rotate(point, 0.0, other.heading)
    left = rotate(other.x + dx - ego.x, other.y + dy - ego.y, -ego.heading)[1]
    if family.startswith("CCR"):  # the share of the ego's width that the target covers
        designed = 0.0 if share == 1 else other.width / 2 - ego.width * (abs(share) - 0.5)
        return abs(left - (designed if share > 0 else -designed))
    from_the_left = family.startswith(("CPFA", "CPRA_Cs"))
    return abs(left - ego.width * (share - 0.5) * (-1 if from_the_left else 1))


def main() -> None:
    results = defaultdict(list)
    for path in sorted(DATA.glob("scenarios/euro_ncap/**/Variations/*.xosc")):
        variations = load_variations(path)
        for case in variations:
            player = load_scenario(variations.scenario, case)
            family, contact = str(player.parameters["Scenario_ID"]), first_contact(player)
            hit = contact is not None and contact[1].name in ("GVT", "VRU", "Target")
            error = impact_error(family, player.parameters, *contact) if contact else None
            results[family].append((hit and not player.untriggered(), error))
    print("family      cases  collide  worst impact error m")
    for family, cases in sorted(results.items()):
        errors = [error for _, error in cases if error is not None]
        worst = f"{max(errors):.3f}" if errors else "not stated"
        print(f"{family:11} {len(cases):5} {sum(hit for hit, _ in cases):8}  {worst}")
    every = [hit for cases in results.values() for hit, _ in cases]
    print(f"{'all':11} {len(every):5} {sum(every):8}")
    sys.exit(not (every and all(every)))


if __name__ == "__main__":
    main()
