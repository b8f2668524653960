"""R151 5.3.1, 5.5, 6.5 and 6.6: when the information signal and the warning came."""

from collections.abc import Callable, Iterator, Sequence
from math import hypot, inf
from typing import NamedTuple

from alks_stack.core import topics
from alks_stack.core.geometry.plane import (
    half_extents,
    longitudinal_part,
    rotate,
    wrap_angle,
)
from alks_stack.core.regulations import r151
from alks_stack.core.types.assist import BsisState
from alks_stack.core.types.objects import ObjectClass
from alks_stack.core.types.truth import Body
from alks_stack.core.units import KPH, STANDSTILL_SPEED
from alks_stack.evaluation.judge.drive import Drive, Frame
from alks_stack.evaluation.judge.verdict import Check, Clause

CONDITIONS = Clause("R151", "6.5", "test conditions met")
LINE_C = Clause("R151", "6.5.10", "distance from the collision point at the signal, line C", "m")
LINE_D = Clause("R151", "6.5.10", "distance from the collision point at any signal, line D", "m")
IN_TIME = Clause("R151", "5.3.1.4", "signal before the last point of information", "s")
CHOSEN = IN_TIME._replace(clause="6.5.9")
WORKS = Clause("R151", "5.3.1.3", "a signal is given at either end of the range of speeds")
ALONGSIDE = Clause("R151", "5.3.1.4", "longest time without a signal for a bicycle alongside", "s")
SILENT = Clause("R151", "6.5.8", "frames with a signal while no bicycle moved")
CROSSING = Clause("R151", "6.6.1", "the crossing bicycle's distance at the signal", "m")
PASSING = Clause("R151", "6.6.2", "the bicycle's distance behind the front at the signal", "m")
WARNING = Clause("R151", "5.5", "warning after the turn towards the bicycle began, and not before")

_SPEED_TOLERANCE = 0.5 * KPH
_LINE_TOLERANCE = 0.5  # m, between lines A and B (secondary)
_TURN_BEGUN = 0.001  # rad
_START_UP = 0.5  # s


class _BicycleObservation(NamedTuple):
    """A bicycle in one frame."""

    frame: Frame
    bicycle: Body
    ahead: float  # m from the vehicle's front to the bicycle's
    lateral: float  # m from the vehicle's near side to the bicycle's nearest point
    along: float  # m/s in the vehicle's direction


def check(drive: Drive) -> Iterator[Check]:
    test = drive.test.get("blind_spot")
    if test is None:
        yield from _any_drive(drive)
        return
    if test == "silent":
        yield _silent(drive.frames)
        statuses = [f.get(topics.BSIS_STATUS) for f in drive.frames if f.t > _START_UP]
        working = all(s and not (s.failure or s.unavailable) for s in statuses)
        yield _conditions(working, "the BSIS was off, soiled or had failed")
        return
    seen = [s for frame in drive.frames for s in _bicycles(drive, frame)]
    point = float(drive.test["collision_point_x"])
    if not isinstance(test, str):
        yield from _table_case(int(test), seen, point)
    elif test in ("combination", "chosen"):
        yield from _combination(seen, point, CHOSEN if test == "chosen" else IN_TIME)
    else:
        yield from {"crossing": _crossing, "passing": _passing, "warning": _warning}[test](seen)


def _state(frame: Frame) -> BsisState:
    status = frame.get(topics.BSIS_STATUS)
    return status.state if status else BsisState.IDLE


def _bicycles(drive: Drive, frame: Frame) -> Iterator[_BicycleObservation]:
    ego, near = frame.ego, -1.0 if drive.config.country.traffic_side == "right" else 1.0
    for body in frame.others:
        if body.kind is ObjectClass.BICYCLE:
            x, y = rotate(body.x - ego.x, body.y - ego.y, -ego.heading)
            length, width = half_extents(body.length, body.width, body.heading - ego.heading)
            place = x + length - ego.length / 2, near * y - width - ego.width / 2
            yield _BicycleObservation(
                frame, body, *place, longitudinal_part(body.vx, body.vy, ego.heading)
            )


def _conditions(met: bool, otherwise: str) -> Check:
    return CONDITIONS.holds(True) if met else CONDITIONS.invalid(otherwise)


def _silent(frames: Sequence[Frame]) -> Check:
    signals = [frame.t for frame in frames if _state(frame)]
    return SILENT.at_most(len(signals), 0, signals[0] if signals else None)


def _due(
    seen: list[_BicycleObservation], due: Callable[[_BicycleObservation], bool]
) -> tuple[_BicycleObservation | None, _BicycleObservation | None]:
    """The last frame before the signal is due, and where the signal then showing began.

    For a signal that is late, the second is where it did begin, if ever.
    """
    index = next((i for i, s in enumerate(seen) if due(s)), 0) - 1
    if index < 0:
        return None, None
    if not _state(seen[index].frame):
        return seen[index], next((s for s in seen[index:] if _state(s.frame)), None)
    start = index
    while start and _state(seen[start - 1].frame):
        start -= 1
    return seen[index], seen[start]


def _distance_to_point(seen: _BicycleObservation, point: float) -> float:
    """From the vehicle's front to the collision point."""
    return point - seen.frame.ego.x - seen.frame.ego.length / 2


def _near(value: float, stated: float, tolerance: float) -> bool:
    return abs(value - stated) <= tolerance


def _table_case(number: int, seen: list[_BicycleObservation], point: float) -> Iterator[Check]:
    test, lines = r151.TABLE_1[number]
    due, onset = _due(seen, lambda s: _distance_to_point(s, point) <= lines.c)
    if due is None:
        yield _conditions(False, "the vehicle did not cross line C")
        return
    to_line_b = (_distance_to_point(due, point) - lines.b) / test.vehicle_speed
    bicycle_then = _distance_to_point(due, point) - due.ahead - due.along * to_line_b
    yield _conditions(
        _near(due.frame.ego.speed, test.vehicle_speed, _SPEED_TOLERANCE)
        and _near(due.along, test.bicycle_speed, _SPEED_TOLERANCE)
        and _near(due.lateral, test.lateral, r151.TOLERANCE)
        and _near(bicycle_then, lines.a, _LINE_TOLERANCE),
        "the speeds, the lateral distance or lines A and B were not those of table 1",
    )
    yield _signal_at(LINE_C, onset, lambda s: _distance_to_point(s, point), lines.c)
    if first := next((s for s in seen if _state(s.frame)), None):
        yield LINE_D.at_most(_distance_to_point(first, point), lines.d, first.frame.t)
    yield _silent([s.frame for s in seen if s.along == 0])


def _signal_at(
    clause: Clause,
    onset: _BicycleObservation | None,
    measure: Callable[[_BicycleObservation], float],
    least: float,
) -> Check:
    if onset is None:
        return clause.at_least(-inf, least, note="no signal came")
    return clause.at_least(measure(onset), least, onset.frame.t)


def _in_range(seen: _BicycleObservation, least_lateral: float, slack: float) -> bool:
    slowest, fastest = r151.BICYCLE_SPEEDS
    return (
        -slack <= seen.frame.ego.speed <= r151.TOP_SPEED + slack
        and slowest - slack <= seen.along <= fastest + slack
        and least_lateral - slack <= seen.lateral <= r151.LATERAL_RANGE[1] + slack
    )


def _combination(seen: list[_BicycleObservation], point: float, clause: Clause) -> Iterator[Check]:
    def is_due(s: _BicycleObservation) -> bool:
        speed, vehicle = round(s.frame.ego.speed, 9) - 1e-9, _distance_to_point(s, point)
        line_c = r151.last_point_of_information(speed)
        return r151.signal_due(vehicle, vehicle - s.ahead, (speed, s.along), line_c)

    due, onset = _due(seen, is_due)
    met = due is not None and _in_range(due, r151.NEAREST_AT_FRONT_WHEEL, r151.TOLERANCE)
    yield _conditions(met, "the last point of information was not passed within the stated ranges")
    if due:
        deadline = due.frame.t
        yield _signal_at(clause, onset, lambda s: deadline - s.frame.t, 0.0)
        speed = due.frame.ego.speed
        if any(_near(speed, end, _SPEED_TOLERANCE) for end in (0.0, r151.TOP_SPEED)):
            yield WORKS.holds(onset is not None, deadline, f"at {speed / KPH:.0f} km/h")


def _standing(seen: _BicycleObservation, bicycle_speed: float) -> bool:
    speed = hypot(seen.bicycle.vx, seen.bicycle.vy)
    standing = abs(seen.frame.ego.speed) < STANDSTILL_SPEED
    return standing and _near(speed, bicycle_speed, _SPEED_TOLERANCE)


def _crossing(seen: list[_BicycleObservation]) -> Iterator[Check]:
    due, onset = _due(seen, lambda s: s.lateral <= r151.CROSSING_DUE)
    met = due is not None and _standing(due, r151.CROSSING_SPEED)
    met = met and _near(seen[0].ahead - r151.HALF_BICYCLE, r151.CROSSING_AHEAD, r151.TOLERANCE)
    yield _conditions(met, "the bicycle did not cross as stated, in front of a standing vehicle")
    yield _signal_at(CROSSING, onset, lambda s: s.lateral, r151.CROSSING_DUE)


def _passing(seen: list[_BicycleObservation]) -> Iterator[Check]:
    due, onset = _due(seen, lambda s: -s.ahead <= r151.PASSING_DUE)
    met = due is not None and _standing(due, r151.PASSING_SPEED)
    met = met and _near(seen[0].lateral, r151.PASSING_LATERAL, r151.TOLERANCE)
    yield _conditions(met, "the bicycle did not pass as stated, beside a standing vehicle")
    yield _signal_at(PASSING, onset, lambda s: -s.ahead, r151.PASSING_DUE)


def _warning(seen: list[_BicycleObservation]) -> Iterator[Check]:
    heading = seen[0].frame.ego.heading
    turning = (s for s in seen if abs(wrap_angle(s.frame.ego.heading - heading)) > _TURN_BEGUN)
    turn = next((s.frame.t for s in turning), inf)
    yield _conditions(turn < inf, "the vehicle did not turn")
    warned = next((s.frame.t for s in seen if _state(s.frame) is BsisState.WARNING), None)
    lasted = _state(seen[-1].frame) is BsisState.WARNING
    yield WARNING.holds(warned is not None and warned >= turn and lasted, warned)


def _any_drive(drive: Drive) -> Iterator[Check]:
    """Checks the information signal in a drive that is not a prescribed test.

    With no collision point to go by, only a bicycle within the range of impacts is certain.
    """
    if not drive.config.bsis_enabled or not any(
        e.other.kind is ObjectClass.BICYCLE for e in drive.encounters
    ):
        return
    since, longest = None, None
    for frame in drive.frames:
        status = frame.get(topics.BSIS_STATUS)
        due = any(
            _in_range(s, r151.LATERAL_RANGE[0], 0.0) and -r151.IMPACT_RANGE[1] <= s.ahead <= 0
            for s in _bicycles(drive, frame)
        )
        if not (due and status) or status.failure or status.unavailable:
            since = None
            continue
        since = frame.t if since is None or status.state else since
        longest = max(longest or (0.0, frame.t), (frame.t - since, frame.t))
    if longest:
        duration, time = longest
        note = "the regulation's reaction time is the limit (ours)"
        yield ALONGSIDE.at_most(duration, r151.REACTION_TIME, time, note)
