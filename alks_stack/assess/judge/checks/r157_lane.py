"""R157 5.2.1: staying in the lane."""

from collections.abc import Iterator

from alks_stack.assess.judge.drive import Drive, Frame
from alks_stack.assess.judge.lane_view import LaneView
from alks_stack.assess.judge.verdict import Check, Clause
from alks_stack.core import topics
from alks_stack.core.types.system import Mode
from alks_stack.core.types.vehicle import Indicator

IN_LANE = Clause("R157", "5.2.1", "front tyre inside the marking's outer edge", "m")


def check(drive: Drive) -> Iterator[Check]:
    if not drive.engaged:
        return
    if not drive.opendrive:
        yield IN_LANE.not_assessable("the recording does not show the lane markings")
        return
    kept = [pair for pair in zip(drive.frames, drive.views, strict=True) if _keeps_lane(pair[0])]
    if off_road := next((frame for frame, view in kept if view.place is None), None):
        yield IN_LANE.holds(False, off_road.t, "the vehicle was in no lane of the map")
    elif kept:
        room, time = min((_room(frame, view), frame.t) for frame, view in kept)
        yield IN_LANE.at_least(room, 0.0, time)


def _keeps_lane(frame: Frame) -> bool:
    """Only a stop that announces its lane change may cross a marking; R79 judges that."""
    command = frame.get(topics.COMMAND)
    announced = command is not None and command.indicator is not Indicator.NONE
    return frame.mode is not Mode.OFF and not (frame.mode is Mode.MRM and announced)


def _room(frame: Frame, view: LaneView) -> float:
    inside = view.half_lane - frame.ego.tyre_span / 2
    return min(
        inside + view.left_marking / 2 - view.front_axle_offset,
        inside + view.right_marking / 2 + view.front_axle_offset,
    )
