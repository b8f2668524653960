"""R157 5.2.3.1 and 5.1.2: the top speed and the limits of the road."""

from collections.abc import Iterator

from alks_stack.assess.judge.drive import Drive
from alks_stack.assess.judge.verdict import Check, Clause
from alks_stack.core.types.system import Mode
from alks_stack.core.units import KPH
from alks_stack.regulations.r157_driving import (
    TOP_SPEED_WITH_LANE_CHANGE,
    TOP_SPEED_WITHOUT_LANE_CHANGE,
)

TOP_SPEED = Clause("R157", "5.2.3.1", "top speed", "km/h")
ROAD_LIMIT = Clause("R157", "5.1.2", "speed against the road's limit", "km/h")

_INHERITED_FOR = 10.0  # s (ours) after activation in which to shed the driver's excess speed


def check(drive: Drive) -> Iterator[Check]:
    # A risk mitigation stop may begin at any speed that the driver chose.
    driving = [
        (frame, view)
        for frame, view in zip(drive.frames, drive.views if drive.engaged else (), strict=False)
        if frame.mode in (Mode.ACTIVE, Mode.TRANSITION)
    ]
    if not driving:
        return
    system = drive.config.system
    allowed = (
        TOP_SPEED_WITH_LANE_CHANGE if system.mrm_changes_lane else TOP_SPEED_WITHOUT_LANE_CHANGE
    )
    fastest = max((frame for frame, _ in driving), key=lambda frame: frame.ego.speed)
    top = min(system.top_speed_kph, _kph(allowed))
    yield TOP_SPEED.at_most(_kph(fastest.ego.speed), top, fastest.t)

    national, start = drive.config.country.speed_limit_kph * KPH, driving[0][0]
    judged = [
        (frame.ego.speed, min(view.speed_limit, national), frame.t)
        for frame, view in driving
        if frame.t > start.t + _INHERITED_FOR or frame.ego.speed >= start.ego.speed + KPH
    ]
    if judged:
        speed, limit, time = max(judged, key=lambda entry: entry[0] - entry[1])
        yield ROAD_LIMIT.at_most(_kph(speed), _kph(limit), time)


def _kph(speed: float) -> float:
    """To the tenth, as test equipment reads it."""
    return round(speed / KPH, 1)
