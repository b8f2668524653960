"""Actions that steer an actor: lane changes, lane offsets and trajectories."""

from collections.abc import Callable
from contextlib import suppress
from math import cos, hypot, inf, sqrt

from alks_stack.core.xml import Reader
from alks_stack.sim.openscenario.actor import Activity, Actor, Location, UnplacedError
from alks_stack.sim.openscenario.positions import (
    checked_lane,
    lane_of,
    read_trajectory,
    shifted_lane,
)
from alks_stack.sim.openscenario.stage import Stage, metres
from alks_stack.sim.openscenario.tracks import LaneTrack, Path, PathTrack, interpolate
from alks_stack.sim.openscenario.transitions import SHAPES, Transition, read_dynamics
from alks_stack.sim.scenario import FRAME_TIME


class _Sidestep(Activity):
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
        self._actor.sidestep = offset - self._track.offset

    def done(self) -> bool:
        return self._transition.over and not self._continuous


def _own_lane(node: Reader, actor: Actor) -> LaneTrack:
    actor.pose()
    return actor.keep_lane() or lane_of(node, actor)


def _left_of(track: LaneTrack, other: LaneTrack) -> float:
    """How far to the left of a track another one runs, wherever along the road that is."""
    x, y, _ = other.pose()
    return track.relate(x, y, other.place(), along_lane=False)[1]


def read_lane_change(node: Reader, stage: Stage) -> Callable[[Actor], Activity]:
    dynamics = read_dynamics(node.child("LaneChangeActionDynamics"))
    target = node.child("LaneChangeTarget").child("AbsoluteTargetLane", "RelativeTargetLane")
    other = stage.actor(target) if target.tag == "RelativeTargetLane" else None
    value, offset = target.integer("value"), metres(node, "targetLaneOffset", 0.0)
    roads = stage.network.roads.values()
    if not other and not any(value in x.lanes for road in roads for x in road.sections):
        raise target.error(f"no road has a lane {value}.")

    def start(actor: Actor) -> Activity:
        track, lane = _own_lane(node, actor), value
        road = track.leg.road
        if other:
            theirs = lane_of(target, other)
            lane, steps = theirs.leg.lane, value * round(theirs.sense)
            if theirs.leg[:2] != track.leg[:2]:
                theirs.offset = 0.0
                lane = road.nearest_lane(track.s, track.t + track.sense * _left_of(track, theirs))
                steps = steps if theirs.leg.road is road else value * round(track.sense)
            lane = shifted_lane(lane, steps)
        track.switch_lane(checked_lane(target, road, track.s, lane))
        goal = track.sense * offset
        transition = Transition(dynamics.shape, dynamics.span(goal - track.offset))
        by_distance = dynamics.dimension == "distance"
        return _Sidestep(actor, track, lambda: goal, transition, by_distance=by_distance)

    return start


def read_lane_offset(node: Reader, stage: Stage) -> Callable[[Actor], Activity]:
    continuous, dynamics = node.flag("continuous"), node.child("LaneOffsetActionDynamics")
    shape = SHAPES[dynamics.word("dynamicsShape", SHAPES)]
    peak_accel = dynamics.number("maxLateralAcc", inf, low=1e-6)
    if shape.peak_bend == inf and peak_accel < inf:
        raise dynamics.error("a linear shape cannot keep to 'maxLateralAcc'; use cubic.")
    target = node.child("LaneOffsetTarget").child(
        "AbsoluteTargetLaneOffset", "RelativeTargetLaneOffset"
    )
    other = stage.actor(target) if target.tag == "RelativeTargetLaneOffset" else None
    value = metres(target, "value")

    def start(actor: Actor) -> Activity:
        track = _own_lane(node, actor)
        own = track.sense * value

        def goal() -> float:
            if other is None:
                return own
            theirs = other.true_lane() if other.present else None
            return own + track.offset + _left_of(track, theirs) if theirs else track.offset

        change = abs(goal() - track.offset)
        span = sqrt(shape.peak_bend * change / peak_accel) if peak_accel < inf else 0.0
        return _Sidestep(actor, track, goal, Transition(shape, span), continuous=continuous)

    return start


class Trajectory:
    """A <FollowTrajectoryAction>. Without <Timing>, the speed is left to other actions."""

    def __init__(self, node: Reader, stage: Stage) -> None:
        self._node, self._stage = node, stage
        self._follower: Actor | None = None
        self._path = read_trajectory(node, stage, self._own_position)
        self._skipped = node.number("initialDistanceOffset", 0.0, low=0.0)
        node.child("TrajectoryFollowingMode").word("followingMode", ("position", "follow"))
        timing = node.child("TimeReference").child("None", "Timing")
        self.timed = timing.tag == "Timing"
        if self.timed:
            self._scale, self._offset = timing.number("scale", low=1e-6), timing.number("offset")
            domain = timing.word("domainAbsoluteRelative", ("absolute", "relative"))
            self._relative = domain == "relative"
        with suppress(UnplacedError):
            self._checked_path()

    def _own_position(self) -> Location:
        if self._follower is None:
            raise UnplacedError
        return Location(*self._follower.pose())

    def _checked_path(self) -> Path:
        path = self._path()
        if self.timed and not path.times:
            raise self._node.error("<Timing> needs an open trajectory with a time at every point.")
        if self._skipped > path.curve.length:
            length = f"{path.curve.length:g} m"
            raise self._node.error(f"'initialDistanceOffset' is past the trajectory's {length}.")
        return path

    def __call__(self, actor: Actor) -> Activity:
        self._follower = actor
        path = self._checked_path()
        track = PathTrack(path, self._skipped)
        x, y, course = track.pose()
        stated = track.stated_heading()
        there = actor.present and hypot(x - actor.x, y - actor.y) < 1.0
        backed_up = there and actor.model.tag == "Vehicle" and cos(actor.heading - course) < -0.9
        reverses = actor.set_speed < 0 or (not actor.set_speed and backed_up)
        track.sense = (
            -1.0 if reverses or (stated is not None and cos(stated - course) < -0.9) else 1.0
        )
        if actor.external:
            track.s = path.curve.nearest(actor.x, actor.y)
            actor.track = track
        else:
            actor.take_track(track)
        if not self.timed:
            return _Following(actor, track)
        zero = self._offset
        if self._relative:
            skipped = interpolate(self._skipped, path.stations, path.times) - path.times[0]
            zero += self._stage.now - (self._scale * skipped if self._skipped else 0.0)
        times = [zero + self._scale * time for time in path.times]
        return _TimedFollowing(actor, track, times, self._stage)


class _Following(Activity):
    def __init__(self, actor: Actor, track: PathTrack) -> None:
        self._actor, self._track = actor, track

    def done(self) -> bool:
        return self._track.s >= self._track.path.curve.length - 1e-6

    def release(self) -> None:
        if self._actor.track is self._track and self._actor.present:
            self._actor.keep_lane()


class _TimedFollowing(_Following):
    def __init__(self, actor: Actor, track: PathTrack, times: list[float], stage: Stage) -> None:
        super().__init__(actor, track)
        self._times, self._stage = times, stage
        if not actor.external and stage.now >= times[0]:
            track.s = self._station(stage.now)
            actor.take_track(track)
        if not stage.now:
            actor.jump_to_speed(self._speed())

    def _station(self, time: float) -> float:
        return interpolate(time, self._times, self._track.path.stations)

    def _speed(self) -> float:
        """Over the coming frame, or as much of it as the trajectory lasts."""
        now = self._stage.now
        end = min(now + FRAME_TIME, self._times[-1])
        if end <= now:
            return self._actor.set_speed
        return self._track.sense * (self._station(end) - self._station(now)) / (end - now)

    def step(self) -> None:
        self._actor.change_speed(self._speed())

    def done(self) -> bool:
        return self._stage.now >= self._times[-1] - 1e-6
