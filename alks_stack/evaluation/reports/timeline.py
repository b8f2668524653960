"""Everything that the page shows over time, gathered a frame at a time in bounded memory."""

from math import inf, isfinite, nan

from alks_stack.core import topics
from alks_stack.core.types.system import Mode
from alks_stack.core.units import KPH
from alks_stack.evaluation.judge.drive import Frame
from alks_stack.evaluation.judge.metrics.contacts import encounters
from alks_stack.evaluation.reports.brakings import Brakings
from alks_stack.evaluation.reports.plots import (
    Axis,
    Plot,
    Series,
    StateInterval,
    States,
    axis,
    plot,
)
from alks_stack.evaluation.reports.rendering import quantity
from alks_stack.evaluation.reports.scenes import Caption, Scenes
from alks_stack.evaluation.reports.signals import Request, Signals, request_shown

_MODES = {
    Mode.OFF: "The driver drives",
    Mode.ACTIVE: "ALKS active",
    Mode.TRANSITION: "Transition demand",
    Mode.MRM: "Minimum risk manoeuvre",
}

_BANDS = ("Mode", "Cause", "Braking", "Emergency", "AEBS", "BSIS", "Lights", "Sensing")
_FIRST_DATA = 0.5  # s in which it is no fault that a sensor has not sent anything yet


class Timeline:
    """The plots, state bands and scenes of one drive."""

    def __init__(self, *, mapped: bool, open_loop: bool = False) -> None:
        """In an open loop there is no truth, and the planner's wishes are shown too."""
        self.scenes = Scenes(mapped=mapped, truth=not open_loop)
        self.brakings = Brakings()
        self.driving = States()  # who drives, and why
        self.least_tracked_gap = inf  # m; an open loop keeps no frames for the judge to find it in
        self._open_loop = open_loop
        self._start, self._end = inf, -inf
        self._series = tuple(Series() for _ in range(7))
        self._states = {name: States() for name in _BANDS}

    def add(self, frame: Frame, shown: Signals) -> None:
        self._start, self._end = min(self._start, frame.t), frame.t
        request = request_shown(frame, shown, open_loop=self._open_loop)
        driving = self._who_drives(frame, shown)
        self.driving.add(frame.t, driving)
        self.brakings.add(frame.t, shown.speed, request)
        self.scenes.add(frame, self._caption(frame, shown, driving, request))
        if self._open_loop:
            near = encounters([(frame.t, frame.ego, frame.others)])
            self.least_tracked_gap = min([self.least_tracked_gap, *(e.clearance for e in near)])
        system, command = frame.get(topics.SYSTEM), frame.get(topics.COMMAND)
        values = (
            shown.speed / KPH,
            system.top_speed / KPH if system and frame.mode else nan,
            0.0 if shown.gap < 0 else shown.gap,  # simulated boxes pass through each other
            shown.d_min,
            shown.accel,
            shown.accel_demand if command and command.controls_speed else nan,
            shown.planner_accel if self._open_loop else nan,
        )
        for series, value in zip(self._series, values, strict=True):
            series.add(frame.t, value)
        for name, state in _states(frame, shown).items():
            self._states[name].add(frame.t, state)

    @property
    def time(self) -> Axis:
        return axis(self._start, self._end, 10) if isfinite(self._start) else axis(0.0, 1.0, 10)

    @property
    def bands(self) -> dict[str, list[StateInterval]]:
        """The signals that ever left their resting state."""
        bands = {name: states.spells for name, states in self._states.items()}
        bands["Braking"] = [
            StateInterval(f"for {target}" if target else reason or source, start, end)
            for start, end, (source, _, reason, target) in self.brakings.found
        ]
        bands["Sensing"] = [s for s in bands["Sensing"] if not self._starting(s.end)]
        return {name: spells for name, spells in bands.items() if spells}

    def plots(self) -> list[Plot]:
        speed, allowed, gap, least, accel, demand, wish = self._series
        speeds = (("ego", "main", speed), ("allowed", "limit", allowed))
        gaps = (("gap", "main", gap), ("d_min", "limit", least))
        accels = (
            ("measured", "main", accel),
            ("demanded", "second", demand),
            ("the planner would ask", "limit", wish),
        )
        return [
            plot("Speed", "km/h", self.time, speeds),
            plot("Gap to the lead", "m", self.time, gaps),
            plot("Acceleration", "m/s²", self.time, accels, including=(-1.0, 1.0)),
        ]

    def figures(self) -> dict[str, str]:
        speed, _, _, _, accel, _, _ = (series.values for series in self._series)
        return {
            "Duration": quantity(round(self._end - self._start, 1), "s"),
            "Top speed": quantity(round(max(speed, default=nan), 1), "km/h"),
            "Hardest braking": quantity(max(0.0, -min(accel)) if accel else nan, "m/s²"),
        }

    def _starting(self, time: float) -> bool:
        return time <= self._start + _FIRST_DATA

    def _who_drives(self, frame: Frame, shown: Signals) -> str:
        """Empty where a recording does not say."""
        hmi = frame.get(topics.HMI)
        if hmi and hmi.refusal and shown.cause:
            state = "Activation refused"
        elif hmi and hmi.stopped and not frame.mode:
            state = "The car has stopped itself"
        elif hmi and hmi.risk_mitigation:
            state = "Risk mitigation stop"
        elif frame.get(topics.WORLD) and (frame.mode or not self._open_loop):
            state = _MODES[frame.mode]
        else:
            return ""
        return f"{state}: {shown.cause}" if shown.cause else state

    def _caption(
        self, frame: Frame, shown: Signals, driving: str, request: Request | None
    ) -> Caption:
        world = frame.get(topics.WORLD)
        # Beside the cause of a demand, a reason for merely driving on would read as its cause.
        explains = request and request.reason and (request.target or not shown.cause)
        parts = (
            driving,
            str(request) if explains else "",
            f"AEBS {shown.aebs}" if shown.aebs != "idle" and shown.source != "aebs" else "",
            f"BSIS {shown.bsis}" if shown.bsis != "idle" else "",
            world.fault_detail if world and not self._starting(frame.t) else "",
        )
        target = request.target if request and self.brakings.under_way else ""
        return Caption(" · ".join(filter(None, parts)), target)


def _states(frame: Frame, shown: Signals) -> dict[str, str]:
    world = frame.get(topics.WORLD)
    faults = world.faults if world else None
    names = [flag.name or "" for flag in type(faults) if flag & faults] if faults else []
    return {
        "Mode": "escalated" if shown.escalated and shown.mode == "transition" else shown.mode,
        "Cause": shown.cause,
        "Emergency": "emergency" if shown.emergency else "",
        "AEBS": shown.aebs.removeprefix("idle"),
        "BSIS": shown.bsis.removeprefix("idle"),
        "Lights": shown.indicator.removeprefix("none") or ("hazard" if shown.hazard else ""),
        "Sensing": ", ".join(names).lower().replace("_", " "),
    }
