"""R157 5.2.4 and 5.2.5: will our paths meet, and do we pass this road user or stay behind it?"""

from math import inf
from typing import NamedTuple

from alks_stack.core.config.vehicle import VehicleConfig
from alks_stack.core.geometry.frenet import FrenetObject
from alks_stack.driving.prediction.frenet_scene import FrenetScene
from alks_stack.driving.prediction.intent import Intent
from alks_stack.driving.prediction.kinematics import Motion, braking_needed

FIRM_BRAKING = 4.9  # m/s², the most that is not an emergency manoeuvre

_HORIZON = 6.0  # s; sideways motion says nothing beyond this
_ROOM = 2.5  # m that we would like to have left after braking
_LEAST_ROOM = 0.4
_FIRM_RESERVE = 1.25
_SIDE_MARGIN = 0.2  # m
_PERSON_SIDE_MARGIN = 0.8
_PERSON_TIME_MARGIN = 1.0  # s between a person and us at the same spot
_TIGHT_PASS = 1.0  # s of slack under which we make room quickly
_IN_EARNEST = 2.5  # m/s²
_NEARLY_PAST = 1.2  # within the error of the prediction
_EVASION_TIME = 1.2  # s to use all the room in the lane
_CYCLE_ALLOWANCE = 0.03  # s, on average, until the next command
_STILL = 0.4  # m/s; slower than this is noise on something that stands
_ONCOMING = 1.6  # m/s; the estimate of a car that has just braked to a stop overshoots by less
_BRAKING_NOISE = 0.3  # m/s²
# The estimate of a braking that has just begun overshoots, and few brake all the way to a stop. So
# firm braking answers all of it, and an emergency manoeuvre only this share.
_CERTAIN_BRAKING = 0.8
_CROSSING_SPEED = 0.5  # m/s


class Conflict(NamedTuple):
    """A road user that we must stay behind, or get past."""

    gap: float  # m from our front to its rear; negative alongside
    other: Motion
    follow: bool = False  # it is our lead, or about to be
    sure: bool = True  # false while its approach may still be noise
    braking: float = 0.0  # m/s² that leave room to spare
    firm_braking: float = 0.0  # m/s², the part of that which overrules comfort
    least_braking: float = 0.0  # m/s² that just avoid it
    evade: bool = False  # use all the room in the lane, quickly
    must_pass: bool = False  # no braking would keep us behind it any more
    track_id: int = -1

    @property
    def yields(self) -> bool:
        """We are braking in earnest to stay behind it."""
        return self.sure and self.firm_braking > _IN_EARNEST


class _Meeting(NamedTuple):
    """How one road user stands to us. Times are in s from now."""

    gap: float
    own: Motion
    other: Motion
    delay: float  # until our brakes act
    clearance: float  # m between our sides
    arrives: float  # in our path, if it comes over as fast as it might
    leaves: float  # our path
    passed: float  # we are clear of it
    spare_time: float  # that we keep from it, before it arrives and after it leaves
    drawing_ahead: bool

    def braking(self, distance: float, begins: float) -> float:
        """That closes no more than this distance while it is in our path, from `begins` on."""
        window = begins, self.leaves + self.spare_time
        return braking_needed(distance, self.own, self.other, self.delay, window)

    def least_braking(self, begins: float) -> float:
        at_best = Motion(self.other.speed, self.other.accel * _CERTAIN_BRAKING)
        window = begins, self.leaves
        return braking_needed(self.gap - _LEAST_ROOM, self.own, at_best, self.delay, window)


class _Dilemma(NamedTuple):
    """Neither passing nor yielding is comfortable. Times are in s from now."""

    passed: float  # we are clear of it
    feared_contact: float  # if it comes over as fast as it might
    likely_contact: float
    stops: bool  # full braking keeps us behind it even as feared
    may_stop: bool  # it does if the likely comes true
    behind_us: bool  # its centre is


class ConflictPredictor:
    """Remembers only for whom we braked in earnest in the last cycle."""

    def __init__(self, vehicle: VehicleConfig) -> None:
        self._half_length, self._half_width = vehicle.length / 2, vehicle.width / 2
        self._dead_time = vehicle.brake_dead_time + _CYCLE_ALLOWANCE
        self._build_up = vehicle.brake_build_up
        self._yielding: set[int] = set()

    def update(
        self, situation: FrenetScene, intents: list[Intent], shift_limit: float
    ) -> list[Conflict | None]:
        """One for each object. `shift_limit` is how far off centre we may go in an emergency."""
        conflicts = [
            self._predict(situation, thing, intent, shift_limit)
            for thing, intent in zip(situation.objects, intents, strict=True)
        ]
        self._yielding = {
            thing.track.id
            for thing, conflict in zip(situation.objects, conflicts, strict=True)
            if conflict and conflict.yields
        }
        return [
            conflict._replace(track_id=thing.track.id) if conflict else None
            for thing, conflict in zip(situation.objects, conflicts, strict=True)
        ]

    def _predict(
        self, situation: FrenetScene, thing: FrenetObject, intent: Intent, shift_limit: float
    ) -> Conflict | None:
        if not (intent.in_lane or intent.approach):
            return None
        behind = thing.s + thing.half_length < situation.s - self._half_length
        if behind or (intent.edge < 0 and thing.s < situation.s):
            return None
        meeting = self._meeting(situation, thing, intent)
        gap, other = meeting.gap, meeting.other
        if intent.in_lane and gap > 0 and (least := meeting.least_braking(0.0)) <= FIRM_BRAKING:
            braking = meeting.braking(max(gap - _ROOM, gap / 4), 0.0)
            return Conflict(gap, other, True, True, braking, braking, least)
        if meeting.passed + meeting.spare_time < meeting.arrives or meeting.arrives > _HORIZON:
            tight = intent.sure and meeting.passed + _TIGHT_PASS > meeting.arrives
            follow = meeting.drawing_ahead
            return Conflict(gap, other, follow, evade=tight) if tight or follow else None
        if gap < 0 and not (intent.sure or intent.in_lane or intent.vulnerable):
            return None  # alongside, a little braking on a doubt only makes the pass longer
        return self._yield_or_pass(situation, thing, intent, meeting, shift_limit)

    def _meeting(self, situation: FrenetScene, thing: FrenetObject, intent: Intent) -> _Meeting:
        gap = thing.s - thing.half_length - situation.s - self._half_length
        own, other = Motion(situation.ego.speed, situation.ego.accel), _motion(thing)
        # The brakes build up at a limited rate, which costs like a delay of half that time.
        delay = self._dead_time + max(situation.full_braking + own.accel, 0) / self._build_up / 2
        clearance = intent.edge - self._half_width - intent.side * situation.d
        margin = _PERSON_SIDE_MARGIN if intent.vulnerable else _SIDE_MARGIN
        return _Meeting(
            gap,
            own,
            other,
            delay,
            clearance,
            arrives=_time_to_close(clearance - margin, intent.feared_approach),
            leaves=self._time_to_leave(situation, thing, margin),
            passed=self._time_to_pass(situation, thing, gap, other),
            spare_time=intent.vulnerable * _PERSON_TIME_MARGIN,
            drawing_ahead=intent.in_lane and other.speed > own.speed and thing.s > situation.s,
        )

    def _yield_or_pass(
        self,
        situation: FrenetScene,
        thing: FrenetObject,
        intent: Intent,
        meeting: _Meeting,
        shift_limit: float,
    ) -> Conflict:
        """For one that may be in our path before we are past it."""
        gap, own, other = meeting.gap, meeting.own, meeting.other
        delay, clearance = meeting.delay, meeting.clearance
        room = shift_limit + intent.side * situation.d
        # One who overtakes us means to come in ahead, so nothing worse than we see is feared of it.
        overtakes = other.speed > own.speed and not intent.vulnerable
        approach = intent.approach if overtakes else intent.feared_approach
        contact = _time_to_contact(clearance, room, approach)
        least = meeting.least_braking(contact)
        yielding = _yielding(meeting, intent, contact, least)
        if yielding.braking <= FIRM_BRAKING or not yielding.sure:
            return yielding

        yielding = yielding._replace(evade=clearance + room > 0)
        if intent.vulnerable:
            return yielding
        likely, full = _time_to_contact(clearance, room, intent.approach), situation.full_braking
        stops = least <= full
        may_stop = braking_needed(gap, own, other, delay, (likely, meeting.leaves)) <= full
        dilemma = _Dilemma(meeting.passed, contact, likely, stops, may_stop, thing.s < situation.s)
        if _passes(dilemma, yielded=thing.track.id in self._yielding):
            return Conflict(gap, other, evade=True, must_pass=not may_stop)
        return yielding

    def _time_to_pass(
        self, situation: FrenetScene, thing: FrenetObject, gap: float, other: Motion
    ) -> float:
        """Until our rear is clear of its front, if we stop braking now."""
        closing = situation.ego.speed + min(situation.ego.accel, 0.0) * 0.4 - other.speed
        distance = gap + 2 * (thing.half_length + self._half_length) + _LEAST_ROOM
        return distance / closing if closing > 0 else inf

    def _time_to_leave(self, situation: FrenetScene, thing: FrenetObject, margin: float) -> float:
        """Only what crosses is trusted to leave our path; a vehicle may abandon its lane change."""
        speed = abs(thing.lateral_speed)
        if speed < max(_CROSSING_SPEED, abs(thing.speed), 4 * thing.track.sigma_velocity):
            return inf
        offset = (situation.d - thing.d) * thing.lateral_speed / speed
        return (offset + thing.half_width + self._half_width + margin) / speed


def _yielding(meeting: _Meeting, intent: Intent, contact: float, least: float) -> Conflict:
    """Staying behind it. `least` is the braking that just does so by the time of `contact`."""
    gap, sure = meeting.gap, intent.sure or intent.in_lane
    stays = intent.in_lane or (intent.sure and meeting.leaves == inf)
    follow = meeting.drawing_ahead or (gap > 0 and stays)
    braking = meeting.braking(gap - _ROOM, meeting.arrives)
    # It may yet stay in its lane, so room to spare is not worth any amount of braking.
    firm = min(braking, least * _FIRM_RESERVE + 0.3)
    # Alongside in a queue, firm braking stops us before it is here, and more would add nothing.
    stands_first = gap < 0 and meeting.own.speed < FIRM_BRAKING * (contact - meeting.delay)
    needed = min(least, FIRM_BRAKING) if stands_first and not intent.vulnerable else least
    return Conflict(gap, meeting.other, follow, sure, braking, firm, needed)


def _passes(dilemma: _Dilemma, *, yielded: bool) -> bool:
    """Takes what survives the feared prediction, else the likely one, else lessens the impact.

    Changing our mind gives the worst of both, so braking that is working goes on.
    """
    if dilemma.stops and (yielded or dilemma.passed >= dilemma.feared_contact):
        return False
    if dilemma.passed < dilemma.likely_contact and not (yielded and dilemma.may_stop):
        return True
    nearly_past = dilemma.passed < dilemma.likely_contact * _NEARLY_PAST or dilemma.behind_us
    return nearly_past and not dilemma.may_stop


def _motion(thing: FrenetObject) -> Motion:
    """Counts its braking but never its speeding up."""
    if -_ONCOMING < thing.speed < _STILL:
        return Motion(0.0)
    return Motion(thing.speed, thing.accel if thing.accel < -_BRAKING_NOISE else 0.0)


def _time_to_close(distance: float, speed: float) -> float:
    if distance <= 0:
        return 0.0
    return distance / speed if speed > 0 else inf


def _time_to_contact(clearance: float, room: float, speed: float) -> float:
    """Until the sides touch, with the part of our room in the lane that we can use by then."""
    time = _time_to_close(clearance, speed)
    if time == 0:
        return 0.0
    return _time_to_close(clearance + max(room, 0.0) * min(time / _EVASION_TIME, 1.0) ** 2, speed)
