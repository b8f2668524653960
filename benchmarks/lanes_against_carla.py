"""Our lane centres beside those of CARLA's offline Map. Needs its wheel, and no server.

Takes .xodr files as arguments; by default, the roads of both public suites, our own,
and those in maps/ with the other outside data.
"""

import sys
from math import hypot
from pathlib import Path

from common import DATA, SKIPPED

try:
    import carla
except ImportError:
    print("Skipped: there is no `carla` wheel here.")
    sys.exit(SKIPPED)

from alks_stack.core.maps import parse_opendrive
from alks_stack.core.parsing.xml import read_xml_text

PROJECT = Path(__file__).resolve().parents[1]
TOLERANCE = 0.05  # m


def compare(path: Path) -> tuple[int, float, float]:
    """The number of waypoints, and the greatest differences in position and in width."""
    text = read_xml_text(path)
    roads = parse_opendrive(text, str(path)).roads
    waypoints = carla.Map(path.stem, text).generate_waypoints(2.0)
    apart = wider = 0.0
    for waypoint in waypoints:
        x, y, _, _, width = roads[str(waypoint.road_id)].lane_pose(waypoint.s, waypoint.lane_id)
        theirs = waypoint.transform.location  # CARLA's y axis points the other way
        apart = max(apart, hypot(x - theirs.x, y + theirs.y))
        wider = max(wider, abs(width - waypoint.lane_width))
    return len(waypoints), apart, wider


def main() -> None:
    usual = [*sorted(DATA.glob("**/*.xodr")), *PROJECT.glob("scenarios/**/*.xodr")]
    print(f"{'road':58} waypoints  centre mm  width mm")
    worst = 0.0
    for path in [Path(argument) for argument in sys.argv[1:]] or usual:
        count, apart, wider = compare(path)
        print(f"{path.name:58} {count:9} {apart * 1e3:10.1f} {wider * 1e3:9.1f}")
        worst = max(worst, apart)
    sys.exit(worst > TOLERANCE)


if __name__ == "__main__":
    main()
