"""R79 5.1.6.3.6.5, .6.6 and .6.9: whether a lane change is uncritical."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from alks_stack.core.config import Config
from alks_stack.core.geometry.frenet import FrenetObject
from alks_stack.core.regulations import r79
from alks_stack.core.regulations.r157_driving import following_distance
from alks_stack.core.regulations.r157_handover import RANGE_DECELERATION
from alks_stack.core.units import KPH
from alks_stack.driving.perception.visibility import visible_length
from alks_stack.driving.prediction.frenet_scene import FrenetScene
from alks_stack.driving.prediction.kinematics import Motion, braking_needed

_SIDE_ROOM = 0.3  # m
_DRIFT_TIME = 2.0  # s for which another's sideways motion is expected to last
_DRIFT_NOISE = 0.25  # m/s, beyond two standard deviations
_ACCEL_NOISE = 0.4  # m/s²
_STILL = 0.5  # m/s
_PASSING_SPEED = 3.0  # m/s; in traffic this much faster, a gap comes without our slowing
_TO_LEAD = 0.7  # s from the marking until the vehicle ahead in that lane is our lead
_BRAKE_ONSET = 0.8  # s of travel that the build-up of a stop costs
_STOP_SHORT = 8.0  # m
_SHORTEST_CHANGE = 22.0  # m of travel, at a crawl and with room left to the vehicle ahead
_MAX_CURVE_ACCEL = r79.LATERAL_ACCELERATION - 1.9  # m/s²; the rest is kept for aborting a change
_URGENT_SHARE = 0.7  # of its ordinary length is enough for a change that is cut short


class LaneChangeCandidate(NamedTuple):
    """A lane change as predicted from here. Offsets are in the scene's frame."""

    centre: float  # of the target lane
    half_width: float
    shoulder: bool
    to_marking: float  # s until a tyre is on the marking
    to_finish: float  # s until the whole vehicle is over it
    braking: float  # m/s², our own on the way
    room: float  # m from our front in which we must have stopped
    view_ahead: float  # m that the sensors reach
    view_behind: float  # m of the target lane that are in view
    flow: float  # m/s, the highest speed seen there of late


class GapMargins(NamedTuple):
    """Margins on the gap rules. They shrink during a change, so that noise cannot abort it."""

    margin: float  # m
    speed_margin: float  # m/s
    share: float  # of the time gaps behind and ahead
    braking: float  # of the firm deceleration that traffic ahead may call for


TO_START = GapMargins(3.0, 0.5, 1.0, 0.55)
TO_CONTINUE = GapMargins(0.8, 0.0, 1.0, 1.0)
# Over the marking the other has its own duty to brake, and only a real danger sends us back.
OVER_THE_MARKING = GapMargins(1.0, 0.0, 0.0, 2.0)


class RejectReason(NamedTuple):
    """Why a lane change is not acceptable now."""

    reason: str
    slowing: float = 0.0  # m/s² that would help


_GENTLY, _BRISKLY = 1.0, 1.6


class GapAcceptance:
    """Checks the target lane's gaps. B is always 0.4 s, though our notice would often allow 0."""

    def __init__(self, config: Config) -> None:
        self._half_length, self._half_width = config.vehicle.length / 2, config.vehicle.width / 2
        self._ordinary, self._firm = config.mrm.deceleration, config.mrm.firm_deceleration
        self._time_gap = config.country.time_gap
        self._speed_limit = config.country.speed_limit_kph * KPH

    def reject_reason(
        self, scene: FrenetScene, candidate: LaneChangeCandidate, margins: GapMargins
    ) -> RejectReason | None:
        """The first reason against it, with the most slowing that any reason calls for."""
        found = list(self._reject_reasons(scene, candidate, margins))
        return RejectReason(found[0].reason, max(each.slowing for each in found)) if found else None

    def _reject_reasons(
        self, scene: FrenetScene, candidate: LaneChangeCandidate, margins: GapMargins
    ) -> Iterator[RejectReason]:
        own = Motion(scene.ego.speed, -candidate.braking)
        reach = max(self._half_width + _SIDE_ROOM, candidate.half_width - _SIDE_ROOM)
        ahead = behind = inf
        for obj in scene.objects:
            gap = abs(obj.s - scene.s) - obj.half_length - self._half_length
            in_front = obj.s > scene.s
            if enters_corridor(obj, candidate.centre - reach, candidate.centre + reach):
                if gap <= 0:
                    reason = "a vehicle alongside"
                elif in_front:
                    ahead = min(ahead, gap)
                    reason = self._reason_ahead(gap, own, obj, candidate, margins)
                else:
                    behind = min(behind, gap)
                    other = Motion(obj.speed, obj.accel * (obj.accel > _ACCEL_NOISE))
                    clear = self._clear_behind(gap, own, other, candidate, margins)
                    reason = "" if clear else "a vehicle behind"
                if reason:
                    keeps_pace = _STILL < obj.speed < own.speed + _PASSING_SPEED
                    yield RejectReason(reason, _GENTLY * keeps_pace)
            elif not (in_front and enters_corridor(obj, scene.d - reach, scene.d + reach)):
                continue
            if in_front and margins is TO_START and not _can_finish(gap, own, obj, candidate):
                yield RejectReason("no room to finish the change", _GENTLY * (obj.speed > _STILL))
        if margins is not OVER_THE_MARKING:
            yield from self._unseen_behind(scene, own, candidate, margins, behind)
        if margins is TO_START:
            yield from self._unseen_ahead(scene, own, candidate, ahead)
            marks = (scene.s + own.travel(time) for time in (0.0, candidate.to_finish))
            if (
                max(abs(scene.frame.curvature_at(s)) for s in marks) * own.speed**2
                > _MAX_CURVE_ACCEL
            ):
                yield RejectReason("too fast for a change in this bend", _GENTLY)

    def _clear_behind(
        self,
        gap: float,
        own: Motion,
        other: Motion,
        candidate: LaneChangeCandidate,
        margins: GapMargins,
    ) -> bool:
        """5.1.6.3.6.6.1 and .3, both at once, for the moment that we reach the marking."""
        time = candidate.to_marking
        other = Motion(max(other.speed, 0.0) + margins.speed_margin, other.accel)
        gap = min(gap, gap + own.travel(time) - other.travel(time))
        speed, other_speed = own.after(time).speed, other.after(time).speed
        reaction, headway = r79.REACTION_TIME * margins.share, r79.HEADWAY_OUTWARDS * margins.share
        least = max(
            r79.approach_gap(speed, other_speed, reaction, headway, candidate.braking),
            r79.FOLLOWER_TIME_GAP * margins.share * other_speed,
        )
        return gap >= least + margins.margin

    def _reason_ahead(
        self,
        gap: float,
        own: Motion,
        obj: FrenetObject,
        candidate: LaneChangeCandidate,
        margins: GapMargins,
    ) -> str:
        """Why a vehicle ahead bars the change, or an empty string.

        We must arrive at the distance of R157 5.2.3.3, and be able to slow or stop gently.
        """
        other = lead_motion(obj)
        arrival = candidate.to_marking + _TO_LEAD
        least = following_distance(own.after(arrival).speed, self._time_gap) * margins.share
        least = least + margins.margin if margins is TO_START else least / 2
        if gap + other.travel(arrival) - own.travel(arrival) < least:
            return "a vehicle ahead" if other.speed > 0 else "the lane is blocked"
        delay = candidate.to_finish + _BRAKE_ONSET if margins is TO_START else _BRAKE_ONSET
        spare = _STOP_SHORT if margins is TO_START else margins.margin
        at_delay = gap + other.travel(delay) - own.travel(delay)
        needed = braking_needed(gap - spare, own, other, delay)
        if at_delay < spare or needed > margins.braking * self._firm:
            return "slow traffic ahead" if other.speed > 0 else "the lane is blocked"
        return ""

    def _unseen_behind(
        self,
        scene: FrenetScene,
        own: Motion,
        candidate: LaneChangeCandidate,
        margins: GapMargins,
        seen: float,
    ) -> Iterator[RejectReason]:
        """5.1.6.3.6.6.2: assumes an unseen vehicle, unless a seen one would block its way."""
        view = candidate.view_behind
        if seen <= view + TO_START.margin:
            return
        lanes = scene.frame.lanes
        limit = max(lanes.speed_limit)
        limit = limit if limit < inf else self._speed_limit
        speed = r79.unseen_speed(own.speed, max(limit, own.speed), shoulder=candidate.shoulder)
        if not self._clear_behind(view, own, Motion(speed), candidate, margins):
            yield RejectReason("too little view behind", _GENTLY / 2)
        elif not self._clear_behind(view, own, Motion(candidate.flow), candidate, margins):
            # Stricter than R79: its 20 km/h is too little once faster traffic was seen there.
            yield RejectReason("that lane is too fast for the view behind")

    def _unseen_ahead(
        self, scene: FrenetScene, own: Motion, candidate: LaneChangeCandidate, seen: float
    ) -> Iterator[RejectReason]:
        """5.1.6.3.6.3. A shoulder is entered only if it is seen to be free up to the stop."""
        travel, speed = own.travel(candidate.to_finish), own.after(candidate.to_finish).speed
        travel += speed * _BRAKE_ONSET + _STOP_SHORT
        if candidate.room < travel + speed * speed / (2 * self._ordinary):
            yield RejectReason("no room to stop in that lane", _BRISKLY)
        origin = scene.s, scene.d
        view = visible_length(scene.objects, origin, candidate.centre, 1.0) - self._half_length
        view = min(view, candidate.view_ahead)
        if candidate.shoulder:
            needed = travel + speed * speed / (2 * self._ordinary)
        else:
            needed = own.speed**2 / (2 * RANGE_DECELERATION)
        if seen > view + TO_START.margin and not view >= needed:
            yield RejectReason("too little view ahead", _BRISKLY)


def enters_corridor(obj: FrenetObject, right: float, left: float) -> bool:
    """Whether the object is between the two offsets, or is clearly moving there."""
    drifts = abs(obj.lateral_speed) > _DRIFT_NOISE + 2 * obj.track.sigma_velocity
    soon = obj.d + obj.lateral_speed * _DRIFT_TIME * drifts
    return min(obj.d, soon) - obj.half_width < left and max(obj.d, soon) + obj.half_width > right


def lead_motion(obj: FrenetObject) -> Motion:
    """The motion of an object ahead. Its braking counts, and its acceleration does not."""
    if abs(obj.speed) < _STILL:
        return Motion(0.0)
    return Motion(obj.speed, obj.accel if obj.accel < -_ACCEL_NOISE else 0.0)


def _can_finish(gap: float, own: Motion, obj: FrenetObject, candidate: LaneChangeCandidate) -> bool:
    """5.1.6.3.6.9: even if what is ahead, in either lane, brakes to a stop from now on."""
    speed, accel = lead_motion(obj)
    room = gap + max(speed, 0.0) ** 2 / (2 * max(r79.APPROACH_BRAKING, -accel))
    length = own.travel(candidate.to_finish)
    if speed <= 0:
        length = (length + own.speed**2 / (2 * r79.APPROACH_BRAKING)) / _URGENT_SHARE
    return room >= max(_URGENT_SHARE * length, _SHORTEST_CHANGE)
