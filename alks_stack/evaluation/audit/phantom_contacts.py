"""A track's box on ours is a collision only if the vehicle felt one.

Boxes jitter, grow and merge, most of all beside the vehicle, where a sensor sees least of a body.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from math import hypot

from alks_stack.core import topics
from alks_stack.core.geometry.plane import clearance
from alks_stack.evaluation.audit.evidence import Evidence, clauses_decided_by_contact
from alks_stack.evaluation.judge.drive import Drive, Frame

_AROUND = 1.0  # s; a track lags, and its box is already wrong before it touches
_NEAR = 0.1  # m
_GRIP = 12.0  # m/s², more than any tyres give
_PULSE = 0.3  # s within which an impact has passed its momentum on
_SPEED_NOISE = 0.5  # m/s
_LISTED = 3


class PhantomContacts:
    """A filter that removes a track around a contact without an impact, and reports it."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._reported: list[str] = []

    def __call__(self, frames: Sequence[Frame]) -> Sequence[Frame]:
        times = [frame.t for frame in frames]

        def around(time: float) -> range:
            return range(bisect_left(times, time - _AROUND), bisect_right(times, time + _AROUND))

        phantoms = {
            contact.other.name: contact.time
            for contact in Drive(frames, self._evidence.setting.config).collisions
            if not _impact_detected([frames[index] for index in around(contact.time)])
        }
        for name in phantoms:
            self._report(name)
        kept, hidden, last = list(frames), set[tuple[int, str]](), times[0]
        for frame in frames if phantoms else ():
            ego, step, last = frame.ego, min(frame.t - last, _AROUND), frame.t
            for body in (body for body in frame.others if body.name in phantoms):
                travel = hypot(ego.vx - body.vx, ego.vy - body.vy) * step
                if clearance(ego, body) <= travel + _NEAR:
                    near = around(frame.t)
                    if not _impact_detected([frames[index] for index in near]):
                        hidden.update((index, body.name) for index in near)
        for index in {index for index, _ in hidden}:
            others = tuple(b for b in frames[index].others if (index, b.name) not in hidden)
            kept[index] = frames[index]._replace(others=others)
        return kept

    def _report(self, name: str) -> None:
        if name in self._reported or len(self._reported) > _LISTED:
            return
        self._reported.append(name)
        names = ", ".join(self._reported[:_LISTED]) + " and others" * (
            len(self._reported) > _LISTED
        )
        why = f"the box of {names} touched ours, but the vehicle's own motion shows no impact"
        self._evidence.unobservable |= dict.fromkeys(clauses_decided_by_contact(), why)


def _impact_detected(frames: Sequence[Frame]) -> bool:
    """Whether the crash sensor fired, or the speed changed faster than tyres allow."""
    if any((chassis := frame.get(topics.CHASSIS)) and chassis.collision for frame in frames):
        return True
    # From before to after, so that one wrong speed is no impact.
    speeds = [frame.ego.speed for frame in frames]
    for start in range(1, len(frames) - 2):
        for end in range(start + 1, len(frames) - 1):
            if (pulse := frames[end].t - frames[start].t) > _PULSE:
                break
            before, after = speeds[start - 1 : start + 1], speeds[end : end + 2]
            change = max(min(before) - max(after), min(after) - max(before))
            if change > _GRIP * pulse + _SPEED_NOISE:
                return True
    return False
