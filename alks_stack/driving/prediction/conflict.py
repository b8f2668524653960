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
_YIELDING_BRAKING = 2.5  # m/s²
_NEARLY_PAST = 1.2  # ratio of times, within the error of the prediction
_EVASION_TIME = 1.2  # s to use all the room in the lane
_CYCLE_ALLOWANCE = 0.03  # s, on average, until the next command
_STILL = 0.4  # m/s; slower than this is noise on something that stands
_ONCOMING = 1.6  # m/s; the estimate of a car that has just braked to a stop overshoots by less
_BRAKING_NOISE = 0.3  # m/s²
# The tracker overestimates a deceleration at first, and few vehicles brake to a stop. Firm
# braking uses the whole estimate, and an emergency manoeuvre only this share.
_CERTAIN_BRAKING = 0.8
_CROSSING_SPEED = 0.5  # m/s


class Conflict(NamedTuple):
    """A road user that we must stay behind, or get past."""

    gap: float  # m from our front to its rear; negative alongside
    other: Motion
    follow: bool = False  # it is our lead, or about to be
    confirmed: bool = True  # false while its approach may still be noise
    braking: float = 0.0  # m/s² that leave room to spare
    firm_braking: float = 0.0  # m/s², the part of that which overrules comfort
    least_braking: float = 0.0  # m/s² that just avoid it
    evade: bool = False  # use all the room in the lane, quickly
    must_pass: bool = False  # no braking would keep us behind it any more
    track_id: int = -1

    @property
    def yields(self) -> bool:
        """Whether we brake firmly to stay behind it."""
        return self.confirmed and self.firm_braking > _YIELDING_BRAKING


class _Encounter(NamedTuple):
    """One road user's position and timing relative to us. Times are in s from now."""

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
        """The deceleration that closes at most `distance` while it is in our path."""
        window = begins, self.leaves + self.spare_time
        return braking_needed(distance, self.own, self.other, self.delay, window)

    def least_braking(self, begins: float) -> float:
        at_best = Motion(self.other.speed, self.other.accel * _CERTAIN_BRAKING)
        window = begins, self.leaves
        return braking_needed(self.gap - _LEAST_ROOM, self.own, at_best, self.delay, window)


class _Dilemma(NamedTuple):
    """Neither passing nor yielding is comfortable. Times are in s from now."""

    passed: float  # we are clear of it
    worst_case_contact: float  # if it comes over as fast as it might
    likely_contact: float
    stops: bool  # full braking keeps us behind it in the worst case
    may_stop: bool  # full braking keeps us behind it in the likely case
    behind_us: bool  # its centre is behind ours


class ConflictPredictor:
    """Predicts conflicts. Its only state is the set of tracks yielded to in the last cycle."""

    def __init__(self, vehicle: VehicleConfig) -> None:
        self._half_length, self._half_width = vehicle.length / 2, vehicle.width / 2
        self._dead_time = vehicle.brake_dead_time + _CYCLE_ALLOWANCE
        self._build_up = vehicle.brake_build_up
        self._yielding: set[int] = set()

    def update(
        self, scene: FrenetScene, intents: list[Intent], shift_limit: float
    ) -> list[Conflict | None]:
        """One for each object. `shift_limit` is how far off centre we may go in an emergency."""
        conflicts = [
            self._predict(scene, obj, intent, shift_limit)
            for obj, intent in zip(scene.objects, intents, strict=True)
        ]
        self._yielding = {
            obj.track.id
            for obj, conflict in zip(scene.objects, conflicts, strict=True)
            if conflict and conflict.yields
        }
        return [
            conflict._replace(track_id=obj.track.id) if conflict else None
            for obj, conflict in zip(scene.objects, conflicts, strict=True)
        ]

    def _predict(
        self, scene: FrenetScene, obj: FrenetObject, intent: Intent, shift_limit: float
    ) -> Conflict | None:
        if not (intent.in_lane or intent.approach):
            return None
        behind = obj.s + obj.half_length < scene.s - self._half_length
        if behind or (intent.edge < 0 and obj.s < scene.s):
            return None
        encounter = self._encounter(scene, obj, intent)
        gap, other = encounter.gap, encounter.other
        if intent.in_lane and gap > 0 and (least := encounter.least_braking(0.0)) <= FIRM_BRAKING:
            braking = encounter.braking(max(gap - _ROOM, gap / 4), 0.0)
            return Conflict(gap, other, True, True, braking, braking, least)
        if (
            encounter.passed + encounter.spare_time < encounter.arrives
            or encounter.arrives > _HORIZON
        ):
            tight = intent.confirmed and encounter.passed + _TIGHT_PASS > encounter.arrives
            follow = encounter.drawing_ahead
            return Conflict(gap, other, follow, evade=tight) if tight or follow else None
        if gap < 0 and not (intent.confirmed or intent.in_lane or intent.vulnerable):
            return None  # alongside, braking for an unconfirmed approach only prolongs the pass
        return self._yield_or_pass(scene, obj, intent, encounter, shift_limit)

    def _encounter(self, scene: FrenetScene, obj: FrenetObject, intent: Intent) -> _Encounter:
        gap = obj.s - obj.half_length - scene.s - self._half_length
        own, other = Motion(scene.ego.speed, scene.ego.accel), _motion(obj)
        # The brakes build up at a limited rate, which costs like a delay of half that time.
        delay = self._dead_time + max(scene.full_braking + own.accel, 0) / self._build_up / 2
        clearance = intent.edge - self._half_width - intent.side * scene.d
        margin = _PERSON_SIDE_MARGIN if intent.vulnerable else _SIDE_MARGIN
        return _Encounter(
            gap,
            own,
            other,
            delay,
            clearance,
            arrives=_time_to_close(clearance - margin, intent.worst_case_approach),
            leaves=self._time_to_leave(scene, obj, margin),
            passed=self._time_to_pass(scene, obj, gap, other),
            spare_time=intent.vulnerable * _PERSON_TIME_MARGIN,
            drawing_ahead=intent.in_lane and other.speed > own.speed and obj.s > scene.s,
        )

    def _yield_or_pass(
        self,
        scene: FrenetScene,
        obj: FrenetObject,
        intent: Intent,
        encounter: _Encounter,
        shift_limit: float,
    ) -> Conflict:
        """Decides for a road user that may enter our path before we have passed it."""
        gap, own, other = encounter.gap, encounter.own, encounter.other
        delay, clearance = encounter.delay, encounter.clearance
        room = shift_limit + intent.side * scene.d
        # An overtaking vehicle means to merge ahead, so it is predicted at constant lateral speed.
        overtakes = other.speed > own.speed and not intent.vulnerable
        approach = intent.approach if overtakes else intent.worst_case_approach
        contact = _time_to_contact(clearance, room, approach)
        least = encounter.least_braking(contact)
        yielding = _yielding(encounter, intent, contact, least)
        if yielding.braking <= FIRM_BRAKING or not yielding.confirmed:
            return yielding

        yielding = yielding._replace(evade=clearance + room > 0)
        if intent.vulnerable:
            return yielding
        likely, full = _time_to_contact(clearance, room, intent.approach), scene.full_braking
        stops = least <= full
        may_stop = braking_needed(gap, own, other, delay, (likely, encounter.leaves)) <= full
        dilemma = _Dilemma(encounter.passed, contact, likely, stops, may_stop, obj.s < scene.s)
        if _passes(dilemma, yielded=obj.track.id in self._yielding):
            return Conflict(gap, other, evade=True, must_pass=not may_stop)
        return yielding

    def _time_to_pass(
        self, scene: FrenetScene, obj: FrenetObject, gap: float, other: Motion
    ) -> float:
        """Until our rear is clear of its front, if we stop braking now."""
        closing = scene.ego.speed + min(scene.ego.accel, 0.0) * 0.4 - other.speed
        distance = gap + 2 * (obj.half_length + self._half_length) + _LEAST_ROOM
        return distance / closing if closing > 0 else inf

    def _time_to_leave(self, scene: FrenetScene, obj: FrenetObject, margin: float) -> float:
        """Only what crosses is trusted to leave our path; a vehicle may abandon its lane change."""
        speed = abs(obj.lateral_speed)
        if speed < max(_CROSSING_SPEED, abs(obj.speed), 4 * obj.track.sigma_velocity):
            return inf
        offset = (scene.d - obj.d) * obj.lateral_speed / speed
        return (offset + obj.half_width + self._half_width + margin) / speed


def _yielding(encounter: _Encounter, intent: Intent, contact: float, least: float) -> Conflict:
    """The conflict if we yield. `least` just keeps us behind at the time of `contact`."""
    gap, confirmed = encounter.gap, intent.confirmed or intent.in_lane
    stays = intent.in_lane or (intent.confirmed and encounter.leaves == inf)
    follow = encounter.drawing_ahead or (gap > 0 and stays)
    braking = encounter.braking(gap - _ROOM, encounter.arrives)
    # It may yet stay in its lane, so room to spare is not worth any amount of braking.
    firm = min(braking, least * _FIRM_RESERVE + 0.3)
    # Alongside in a queue, firm braking stops us before it is here, and more would add nothing.
    stands_first = gap < 0 and encounter.own.speed < FIRM_BRAKING * (contact - encounter.delay)
    needed = min(least, FIRM_BRAKING) if stands_first and not intent.vulnerable else least
    return Conflict(gap, encounter.other, follow, confirmed, braking, firm, needed)


def _passes(dilemma: _Dilemma, *, yielded: bool) -> bool:
    """Whether to pass. Prefers safety in the worst case, then the likely, then less impact.

    Switching gives the worst of both choices, so braking that still suffices continues.
    """
    if dilemma.stops and (yielded or dilemma.passed >= dilemma.worst_case_contact):
        return False
    if dilemma.passed < dilemma.likely_contact and not (yielded and dilemma.may_stop):
        return True
    nearly_past = dilemma.passed < dilemma.likely_contact * _NEARLY_PAST or dilemma.behind_us
    return nearly_past and not dilemma.may_stop


def _motion(obj: FrenetObject) -> Motion:
    """The object's motion. Its braking counts, and its acceleration does not."""
    if -_ONCOMING < obj.speed < _STILL:
        return Motion(0.0)
    return Motion(obj.speed, obj.accel if obj.accel < -_BRAKING_NOISE else 0.0)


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
