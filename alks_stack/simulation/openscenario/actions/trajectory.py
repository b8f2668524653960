"""The <FollowTrajectoryAction>."""

from contextlib import suppress
from math import cos, hypot

from alks_stack.core.parsing.xml_reader import Reader
from alks_stack.simulation.openscenario.actor import Activity, Actor, Location, UnplacedError
from alks_stack.simulation.openscenario.context import ScenarioContext
from alks_stack.simulation.openscenario.positions.reading import read_trajectory
from alks_stack.simulation.openscenario.positions.tracks import Path, PathTrack, interpolate
from alks_stack.simulation.scenario import FRAME_TIME


class Trajectory:
    """A parsed <FollowTrajectoryAction>. Without <Timing>, the speed is left to other actions."""

    def __init__(self, node: Reader, context: ScenarioContext) -> None:
        self._node, self._context = node, context
        self._follower: Actor | None = None
        self._path = read_trajectory(node, context, self._own_position)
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
        track.direction = (
            -1.0 if reverses or (stated is not None and cos(stated - course) < -0.9) else 1.0
        )
        if actor.external:
            track.s = path.curve.nearest(actor.x, actor.y)
            actor.track = track
        else:
            actor.take_track(track)
        if not self.timed:
            return _TrajectoryFollowing(actor, track)
        zero = self._offset
        if self._relative:
            skipped = interpolate(self._skipped, path.stations, path.times) - path.times[0]
            zero += self._context.now - (self._scale * skipped if self._skipped else 0.0)
        times = [zero + self._scale * time for time in path.times]
        return _TimedTrajectoryFollowing(actor, track, times, self._context)


class _TrajectoryFollowing(Activity):
    def __init__(self, actor: Actor, track: PathTrack) -> None:
        self._actor, self._track = actor, track

    def done(self) -> bool:
        return self._track.s >= self._track.path.curve.length - 1e-6

    def release(self) -> None:
        if self._actor.track is self._track and self._actor.present:
            self._actor.keep_lane()


class _TimedTrajectoryFollowing(_TrajectoryFollowing):
    def __init__(
        self, actor: Actor, track: PathTrack, times: list[float], context: ScenarioContext
    ) -> None:
        super().__init__(actor, track)
        self._times, self._context = times, context
        if not actor.external and context.now >= times[0]:
            track.s = self._station(context.now)
            actor.take_track(track)
        if not context.now:
            actor.jump_to_speed(self._speed())

    def _station(self, time: float) -> float:
        return interpolate(time, self._times, self._track.path.stations)

    def _speed(self) -> float:
        """The mean speed over the coming frame, or as much of it as the trajectory lasts."""
        now = self._context.now
        end = min(now + FRAME_TIME, self._times[-1])
        if end <= now:
            return self._actor.set_speed
        return self._track.direction * (self._station(end) - self._station(now)) / (end - now)

    def step(self) -> None:
        self._actor.change_speed(self._speed())

    def done(self) -> bool:
        return self._context.now >= self._times[-1] - 1e-6
