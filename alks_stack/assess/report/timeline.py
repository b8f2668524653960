"""Everything that the page shows over time, gathered a frame at a time in bounded memory."""

from math import inf, isfinite, nan

from alks_stack.assess.judge.drive import Frame
from alks_stack.assess.report.page import quantity
from alks_stack.assess.report.plots import Axis, Plot, Series, Spell, States, axis, plot
from alks_stack.assess.report.scenes import Scenes
from alks_stack.assess.report.signals import Signals
from alks_stack.core import topics
from alks_stack.core.units import KPH

_BANDS = ("Mode", "Emergency", "AEBS", "BSIS", "Lights", "Sensing")
_FIRST_DATA = 0.25  # s until every sensor has sent something


class Timeline:
    """The plots, state bands and scenes of one drive."""

    def __init__(self, *, mapped: bool, open_loop: bool = False) -> None:
        """In an open loop there is no truth, and the planner's wishes are shown too."""
        self.scenes = Scenes(mapped=mapped, truth=not open_loop)
        self._open_loop = open_loop
        self._start, self._end = inf, -inf
        self._series = tuple(Series() for _ in range(7))
        self._states = {name: States() for name in _BANDS}

    def add(self, frame: Frame, shown: Signals) -> None:
        self._start, self._end = min(self._start, frame.t), frame.t
        self.scenes.add(frame)
        system, command = frame.get(topics.SYSTEM), frame.get(topics.COMMAND)
        values = (
            shown.speed / KPH,
            system.top_speed / KPH if system and frame.mode else nan,
            shown.gap,
            shown.d_min,
            shown.accel,
            shown.accel_demand if command and command.controls_speed else nan,
            shown.planner_accel if self._open_loop else nan,
        )
        for series, value in zip(self._series, values, strict=True):
            series.add(frame.t, value)
        for states, state in zip(self._states.values(), _states(frame, shown), strict=True):
            states.add(frame.t, state)

    @property
    def time(self) -> Axis:
        return axis(self._start, self._end, 10) if isfinite(self._start) else axis(0.0, 1.0, 10)

    @property
    def bands(self) -> dict[str, list[Spell]]:
        """The signals that ever left their resting state."""
        bands = {name: states.spells for name, states in self._states.items()}
        bands["Sensing"] = [s for s in bands["Sensing"] if s.end > self._start + _FIRST_DATA]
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
        speed, _, gap, _, accel, _, _ = (series.values for series in self._series)
        return {
            "Duration": quantity(round(self._end - self._start, 1), "s"),
            "Top speed": quantity(round(max(speed, default=nan), 1), "km/h"),
            "Least gap to a lead": quantity(min(gap, default=nan), "m"),
            "Hardest braking": quantity(max(0.0, -min(accel)) if accel else nan, "m/s²"),
        }


def _states(frame: Frame, shown: Signals) -> tuple[str, ...]:
    world = frame.get(topics.WORLD)
    faults = world.faults if world else None
    names = [flag.name or "" for flag in type(faults) if flag & faults] if faults else []
    return (
        "escalated" if shown.escalated and shown.mode == "transition" else shown.mode,
        "emergency" if shown.emergency else "",
        shown.aebs.removeprefix("idle"),
        shown.bsis.removeprefix("idle"),
        shown.indicator.removeprefix("none") or ("hazard" if shown.hazard else ""),
        ", ".join(names).lower().replace("_", " "),
    )
