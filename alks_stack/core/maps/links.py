"""Which lane leads into which, across lane sections, road links and junctions."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import dist
from typing import NamedTuple

from alks_stack.core.geometry.plane import wrap_angle
from alks_stack.core.maps.road import Road

_INSIDE = 1e-7  # m; keeps an s at the end of a section from falling into the next one
_SAME_LANE = 0.3  # m between centres that continue one another
_BRANCH_LENGTH = 50.0  # m over which the straightness of an ordinary road is judged


class DirectedLane(NamedTuple):
    """A lane of one section, travelled one way."""

    road: Road
    section: int
    lane: int
    forward: bool  # towards rising s

    @property
    def entry(self) -> float:
        return self._limit(at_end=not self.forward)

    @property
    def exit(self) -> float:
        return self._limit(at_end=self.forward)

    def _limit(self, *, at_end: bool) -> float:
        section = self.road.sections[self.section]
        return max(section.end - _INSIDE, section.start) if at_end else section.start

    def turned(self) -> "DirectedLane":
        return DirectedLane(self.road, self.section, self.lane, not self.forward)


class SectionEnd(NamedTuple):
    """One end of a section."""

    road: Road
    section: int
    far: bool  # the one with the greater s

    def leaving(self) -> Iterator[DirectedLane]:
        lanes = self.road.sections[self.section].lanes
        return (DirectedLane(self.road, self.section, lane, self.far) for lane in lanes)

    def stated_links(self) -> list[tuple[int, int]]:
        return [
            (number, other)
            for number, lane in self.road.sections[self.section].lanes.items()
            for other in (lane.successors if self.far else lane.predecessors)
        ]


def road_end(road: Road, *, far: bool) -> SectionEnd:
    return SectionEnd(road, len(road.sections) - 1 if far else 0, far)


class LaneGraph:
    """The lane graph. Every link holds both ways, whichever side stated it."""

    def __init__(self) -> None:
        self._onward: defaultdict[DirectedLane, list[DirectedLane]] = defaultdict(list)
        self.neighbours: defaultdict[Road, set[Road]] = defaultdict(set)

    def onward(self, leg: DirectedLane) -> list[DirectedLane]:
        return self._onward.get(leg, [])

    def straightest(self, leg: DirectedLane) -> DirectedLane | None:
        choices = self.onward(leg)
        return min(choices, key=_branch_rank) if len(choices) > 1 else next(iter(choices), None)

    def join_sections(self, road: Road) -> None:
        for before, after in pairwise(range(len(road.sections))):
            ends = SectionEnd(road, before, far=True), SectionEnd(road, after, far=False)
            backward = [(own, other) for other, own in ends[1].stated_links()]
            self.join(*ends, ends[0].stated_links() + backward)

    def join(self, one: SectionEnd, other: SectionEnd, lanes: list[tuple[int, int]]) -> None:
        """Links the lanes at two section ends.

        Where a file links no lanes at all, those whose centres meet are joined.
        """
        self.neighbours[one.road].add(other.road)
        self.neighbours[other.road].add(one.road)
        own, theirs = ({leg.lane: leg for leg in end.leaving()} for end in (one, other))
        for a, b in lanes or _lanes_that_meet(own, theirs):
            if a in own and b in theirs and theirs[b].turned() not in self._onward[own[a]]:
                self._onward[own[a]].append(theirs[b].turned())
                self._onward[theirs[b]].append(own[a].turned())


def _lanes_that_meet(
    own: dict[int, DirectedLane], theirs: dict[int, DirectedLane]
) -> list[tuple[int, int]]:
    def centres(legs: dict[int, DirectedLane]) -> list[tuple[int, tuple[float, float]]]:
        poses = ((lane, leg.road.lane_pose(leg.exit, lane)) for lane, leg in legs.items())
        return [(lane, pose.position) for lane, pose in poses if pose.width > _SAME_LANE]

    others = centres(theirs)
    return [(a, b) for a, p in centres(own) for b, q in others if dist(p, q) < _SAME_LANE]


def _branch_rank(leg: DirectedLane) -> tuple[bool, bool, float]:
    """Sorts first a driving lane, then one at full width, then the one that turns least."""
    road, start = leg.road, leg.entry
    reach = road.length if road.junction else _BRANCH_LENGTH
    end = min(start + reach, road.length) if leg.forward else max(start - reach, 0.0)
    width = road.lane_pose(start, leg.lane).width
    (*_, start_heading), (*_, end_heading) = road.pose(start), road.pose(end)
    return (
        road.sections[leg.section].lanes[leg.lane].type != "driving",
        width < 1.0,
        abs(wrap_angle(end_heading - start_heading)),
    )
