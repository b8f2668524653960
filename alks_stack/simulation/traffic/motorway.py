"""A plain motorway, generated as OpenDRIVE, for scenarios that are computed rather than read."""

from dataclasses import dataclass
from functools import cached_property

from alks_stack.core.geometry.plane import advance, rotate

SHOULDER = -1  # the lane number of the hard shoulder

_MEDIAN_WIDTH = 2.0  # m
MARKING_WIDTH = 0.15


@dataclass(frozen=True)
class Motorway:
    """One carriageway from the origin along x. Lane 0 is the slowest; numbers rise inwards."""

    lanes: int = 3
    lane_width: float = 3.5
    shoulder_width: float = 3.0  # 0 for none
    length: float = 5000.0
    curvature: float = 0.0
    left_hand_traffic: bool = False
    oncoming_lanes: int = 0  # next to the fastest lane, with no median between
    road_type: str = "motorway"

    @property
    def inwards(self) -> float:
        """The sign of the way to the faster lanes: +1 for left, -1 for right."""
        return -1.0 if self.left_hand_traffic else 1.0

    def offset(self, lane: float) -> float:
        """The offset of a lane's centre, to the left of the reference line."""
        if lane == SHOULDER:
            return -self.inwards * (self.lanes * self.lane_width + self.shoulder_width / 2)
        return -self.inwards * (self.lanes - lane - 0.5) * self.lane_width

    def pose(self, s: float, offset: float) -> tuple[float, float, float]:
        x, y, heading = advance(0.0, 0.0, 0.0, s, self.curvature * s)
        dx, dy = rotate(0.0, offset, heading)
        return x + dx, y + dy, heading

    def station(self, x: float, y: float, near: float) -> float:
        """The s of a point, starting from a guess."""
        for _ in range(2 if self.curvature else 1):
            px, py, heading = self.pose(near, 0.0)
            along, across = rotate(x - px, y - py, -heading)
            near += along / (1 - self.curvature * across)
        return near

    @cached_property
    def opendrive(self) -> str:
        sign = -round(self.inwards)
        own = [
            lane_xml(sign * n, "driving", self.lane_width, "solid" if n == self.lanes else "broken")
            for n in range(1, self.lanes + 1)
        ]
        if self.shoulder_width:
            own.append(lane_xml(sign * (self.lanes + 1), "stop", self.shoulder_width, "none"))
        far = [
            lane_xml(-sign * n, "driving", self.lane_width, "broken")
            for n in range(1, self.oncoming_lanes + 1)
        ] or [lane_xml(-sign, "median", _MEDIAN_WIDTH, "none")]
        left, right = (own, far) if self.left_hand_traffic else (far, own)
        shape = f'<arc curvature="{self.curvature!r}"/>' if self.curvature else "<line/>"
        return (
            '<OpenDRIVE><header revMajor="1" revMinor="6"/>'
            f'<road id="0" length="{self.length!r}" junction="-1"'
            f' rule="{"LHT" if self.left_hand_traffic else "RHT"}">'
            f'<type s="0" type="{self.road_type}"/><planView>'
            f'<geometry s="0" x="0" y="0" hdg="0" length="{self.length!r}">{shape}</geometry>'
            f'</planView><lanes><laneSection s="0"><left>{"".join(reversed(left))}</left>'
            f'<center><lane id="0" type="none">{mark_xml("solid")}</lane></center>'
            f"<right>{''.join(right)}</right></laneSection></lanes></road></OpenDRIVE>"
        )


def lane_xml(number: int, kind: str, width: float, outer_mark: str) -> str:
    size = f'<width sOffset="0" a="{width!r}" b="0" c="0" d="0"/>'
    return f'<lane id="{number}" type="{kind}">{size}{mark_xml(outer_mark)}</lane>'


def mark_xml(kind: str) -> str:
    width = 0.0 if kind == "none" else MARKING_WIDTH
    return f'<roadMark sOffset="0" type="{kind}" color="standard" width="{width}"/>'
