"""Actions that move an actor across the road: lane changes and lane offsets."""

from collections.abc import Callable
from math import inf, sqrt

from alks_stack.core.parsing.xml_reader import Reader
from alks_stack.simulation.openscenario.actions.transitions import SHAPES, Transition, read_dynamics
from alks_stack.simulation.openscenario.actor import Activity, Actor
from alks_stack.simulation.openscenario.context import ScenarioContext, metres
from alks_stack.simulation.openscenario.positions.reading import checked_lane, lane_of, shifted_lane
from alks_stack.simulation.openscenario.positions.tracks import LaneTrack
from alks_stack.simulation.scenario import FRAME_TIME


class _LateralTransition(Activity):
    """Moves the offset from the lane's centre to `target`, which is to the actor's left."""

    def __init__(
        self,
        actor: Actor,
        track: LaneTrack,
        target: Callable[[], float],
        transition: Transition,
        *,
        by_distance: bool = False,
        continuous: bool = False,
    ) -> None:
        self._actor, self._track, self._target = actor, track, target
        self._transition, self._by_distance, self._continuous = transition, by_distance, continuous
        self._from, self._to = track.offset, target()
        if transition.over:
            track.offset = self._to
            if not actor.external:
                actor.take_track(track)

    def step(self) -> None:
        if self._continuous:
            self._to = self._target()
        by = FRAME_TIME * (abs(self._actor.speed) if self._by_distance else 1.0)
        offset = self._from + (self._to - self._from) * self._transition.advance(by)
        self._actor.lateral_step = offset - self._track.offset

    def done(self) -> bool:
        return self._transition.over and not self._continuous


def _own_lane(node: Reader, actor: Actor) -> LaneTrack:
    actor.pose()
    return actor.keep_lane() or lane_of(node, actor)


def _left_of(track: LaneTrack, other: LaneTrack) -> float:
    """How far to the left of a track another one runs, wherever along the road that is."""
    x, y, _ = other.pose()
    _ahead, left, _heading = track.relative_pose(x, y, other.place(), along_lane=False)
    return left


def read_lane_change(node: Reader, context: ScenarioContext) -> Callable[[Actor], Activity]:
    dynamics = read_dynamics(node.child("LaneChangeActionDynamics"))
    target = node.child("LaneChangeTarget").child("AbsoluteTargetLane", "RelativeTargetLane")
    other = context.actor(target) if target.tag == "RelativeTargetLane" else None
    value, offset = target.integer("value"), metres(node, "targetLaneOffset", 0.0)
    roads = context.network.roads.values()
    if not other and not any(value in x.lanes for road in roads for x in road.sections):
        raise target.error(f"no road has a lane {value}.")

    def start(actor: Actor) -> Activity:
        track, lane = _own_lane(node, actor), value
        road = track.leg.road
        if other:
            other_track = lane_of(target, other)
            lane, steps = other_track.leg.lane, value * round(other_track.direction)
            if (other_track.leg.road, other_track.leg.section) != (road, track.leg.section):
                other_track.offset = 0.0
                lane = road.nearest_lane(
                    track.s, track.t + track.direction * _left_of(track, other_track)
                )
                steps = steps if other_track.leg.road is road else value * round(track.direction)
            lane = shifted_lane(lane, steps)
        track.switch_lane(checked_lane(target, road, track.s, lane))
        goal = track.direction * offset
        transition = Transition(dynamics.shape, dynamics.span(goal - track.offset))
        by_distance = dynamics.dimension == "distance"
        return _LateralTransition(actor, track, lambda: goal, transition, by_distance=by_distance)

    return start


def read_lane_offset(node: Reader, context: ScenarioContext) -> Callable[[Actor], Activity]:
    continuous, dynamics = node.flag("continuous"), node.child("LaneOffsetActionDynamics")
    shape = SHAPES[dynamics.word("dynamicsShape", SHAPES)]
    peak_accel = dynamics.number("maxLateralAcc", inf, low=1e-6)
    if shape.peak_second_derivative == inf and peak_accel < inf:
        raise dynamics.error("a linear shape cannot keep to 'maxLateralAcc'; use cubic.")
    target = node.child("LaneOffsetTarget").child(
        "AbsoluteTargetLaneOffset", "RelativeTargetLaneOffset"
    )
    other = context.actor(target) if target.tag == "RelativeTargetLaneOffset" else None
    value = metres(target, "value")

    def start(actor: Actor) -> Activity:
        track = _own_lane(node, actor)
        own = track.direction * value

        def goal() -> float:
            if other is None:
                return own
            other_track = other.true_lane() if other.present else None
            return (
                own + track.offset + _left_of(track, other_track) if other_track else track.offset
            )

        change = abs(goal() - track.offset)
        span = sqrt(shape.peak_second_derivative * change / peak_accel) if peak_accel < inf else 0.0
        return _LateralTransition(
            actor, track, goal, Transition(shape, span), continuous=continuous
        )

    return start
