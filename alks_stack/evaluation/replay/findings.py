"""The findings of a replay."""

from collections.abc import Mapping

from alks_stack.core.debounce import Debounce
from alks_stack.core.regulations.r157_driving import EMERGENCY_DECELERATION
from alks_stack.core.types.world import WRONG_INPUT, SensingFault, WorldModel
from alks_stack.evaluation.judge.drive import Frame
from alks_stack.evaluation.reports.signals import Signals
from alks_stack.runtime.recordings.bags.roles import EGO_MOTION, OBJECT_SENSORS, RoleAssignment
from alks_stack.simulation.scenario import FRAME_TIME

_EPISODES = ("aebs_warnings", "aebs_brakings", "bsis_signals", "emergency_manoeuvres")
_MOST_COMPLAINTS = 5
_UNPLACED = SensingFault.NO_TRANSFORM | SensingFault.CLOCK_MISMATCH
_UNPLACED_TIME = 1.0  # s; a recording may begin before its first transform
_SETTLING = 0.5  # s in which it is no fault that a sensor has not sent anything yet


class ReplayFindings:
    """Counts what the stack would have done, and how much of the time it could see."""

    def __init__(self) -> None:
        self._counts = dict.fromkeys((*_EPISODES, "frames", "objects", "ego", "lanes"), 0)
        self._before: tuple[bool, ...] = (False,) * len(_EPISODES)
        self._complaints: dict[SensingFault, str] = {}
        self._last_detail = ""
        self._wrong_input = ""
        self._has_seen = False
        self._unplaced = Debounce(_UNPLACED_TIME)

    def add(self, frame: Frame, world: WorldModel, shown: Signals) -> None:
        now = (
            shown.aebs != "idle",
            shown.aebs == "braking",
            shown.bsis != "idle",
            shown.planner_accel < -EMERGENCY_DECELERATION,
        )
        counts, faults = self._counts, world.faults
        for name, was, holds in zip(_EPISODES, self._before, now, strict=True):
            counts[name] += holds and not was
        self._before = now
        self._has_seen |= bool(world.tracks) or world.proven_range > 0
        counts["frames"] += 1
        counts["objects"] += not faults & SensingFault.NO_OBJECTS
        counts["ego"] += not faults & SensingFault.NO_EGO_STATE
        counts["lanes"] += world.lanes.confidence > 0
        self._last_detail = world.fault_detail or self._last_detail
        said = f"{frame.t:.1f} s, perception said: {world.fault_detail}"
        if world.fault_detail and frame.t > _SETTLING and faults not in self._complaints:
            self._complaints[faults] = f"At {said}"
        unplaced = self._unplaced.lasted(frame.t, bool(faults & _UNPLACED))
        if (faults & WRONG_INPUT or unplaced) and not self._wrong_input:
            self._wrong_input = f"an input is wrong (at {said.rstrip('.')})"

    @property
    def complaints(self) -> list[str]:
        return list(self._complaints.values())[:_MOST_COMPLAINTS]

    @property
    def findings(self) -> Mapping[str, float]:
        counts = self._counts
        times = {
            "seconds_replayed": "frames",
            "seconds_with_object_sensing": "objects",
            "seconds_with_ego_motion": "ego",
            "seconds_with_lanes": "lanes",
        }
        return {name: round(counts[key] * FRAME_TIME, 2) for name, key in times.items()} | {
            name: counts[name] for name in _EPISODES
        }

    def why_invalid(self, casting: RoleAssignment) -> tuple[str, ...]:
        """Silence is never a clear road, so a stack that saw nothing has shown nothing."""
        counts, reasons = self._counts, []
        moves = casting.topics_for(*EGO_MOTION)
        if not moves:
            reasons.append(
                "no topic gives the vehicle's odometry or speed; record one, or name one with"
                " --role TOPIC=speed"
            )
        elif self._wrong_input:
            return (self._wrong_input,)  # Whatever else was lacking may follow from it.
        detail = f" ({self._last_detail.rstrip('.')})" if self._last_detail else ""
        seeing = counts["objects"] if casting.topics_for(*OBJECT_SENSORS) else counts["lanes"]
        if not casting.topics_for(*OBJECT_SENSORS, "image"):
            reasons.append("no topic is a lidar, a radar, an object list or a camera")
        elif seeing <= counts["frames"] / 2:
            reasons.append(f"perception had no usable sensor data {self._when(seeing)}{detail}")
        if moves and counts["ego"] <= counts["frames"] / 2:
            when = self._when(counts["ego"])
            reasons.append(f"perception had no usable odometry or speed {when}{detail}")
        if (sensors := casting.topics_for(*OBJECT_SENSORS)) and not (reasons or self._has_seen):
            reasons.append(
                f"no object was ever tracked on {', '.join(sorted(sensors))}, so nothing shows that"
                " the sensors can see (R157 5.1.6); replay a stretch with traffic"
            )
        return tuple(reasons)

    def _when(self, working: int) -> str:
        return f"{1 - working / self._counts['frames']:.0%} of the time" if working else "at all"
