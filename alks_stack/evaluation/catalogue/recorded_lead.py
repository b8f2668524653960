"""R157 Annex 5, test 4.3 behind a lead whose speeds come from the user's own recorded drive."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from alks_stack.core.config import Config
from alks_stack.core.errors import InputError, suggestion
from alks_stack.core.units import KPH
from alks_stack.evaluation.catalogue.case import Case
from alks_stack.evaluation.catalogue.scene_builder import SceneBuilder
from alks_stack.runtime.recordings.tables.table import read_table
from alks_stack.runtime.recordings.tables.timeline import drive_rows
from alks_stack.simulation.traffic.scripted import CAR, ScriptedScenario, recorded

NAME = "r157-4.3-recorded"
COLUMNS = ("time", "speed")

_START_SPEED = 2.0  # m/s; the test begins when the lead is first this fast
_MIN_DURATION, _MAX_DURATION = 10.0, 300.0  # s
_MAX_ACCEL = 12.0  # m/s² that tyres allow
_JITTER = 1.0  # m/s between two rows that may be noise
_SPEED_MARGIN = 10 * KPH  # over the lead's highest, so that the lead is what holds us back
_APPROACH_DECEL = 1.0  # m/s² that are enough to come down to the lead's first speed
_GAP_MARGIN = 6.0  # m


def lead_speeds(
    path: Path, mapping: Mapping[str, str], option: str
) -> tuple[list[float], list[float]]:
    """The times, from 0, and the speeds. Errors name `option` as the way to map a column."""
    for name in sorted(mapping.keys() - COLUMNS):
        raise InputError(f"{option} {name}: a lead has no such column{suggestion(name, COLUMNS)}")
    table = read_table(path, mapping, option=option)
    time, speed = (table.numbers[quantity] for quantity in COLUMNS)
    rows = drive_rows(table, np.flatnonzero(np.isfinite(time + speed)))
    rows = rows[np.logical_or.accumulate(speed[rows] >= _START_SPEED)]
    rows = rows[time[rows] <= time[rows[:1]] + _MAX_DURATION]
    if not len(rows) or time[rows[-1]] - time[rows[0]] < _MIN_DURATION:
        raise InputError(
            f"{path}: needs {_MIN_DURATION:g} s of driving, from {_START_SPEED:g} m/s on."
        )
    jumps = np.abs(np.diff(speed[rows])) > _JITTER + _MAX_ACCEL * np.diff(time[rows])
    for row in rows[1:][jumps]:
        raise InputError(f"{path}, line {table.lines[row]}: no vehicle changes speed so fast.")
    return (time[rows] - time[rows[0]]).tolist(), np.maximum(speed[rows], 0.0).tolist()


def _behind_a_recording(given: Mapping[str, str], config: Config, _seed: int) -> ScriptedScenario:
    """A scenario whose lead drives at the speeds of a recorded table.

    A lead that would outrun the top speed has all its speeds scaled down to it.
    """
    mapping = dict(given)
    if not (file := mapping.pop("file", "")):
        raise InputError(f"{NAME}: needs a table of time and speed, as --set file=DRIVE.csv.")
    times, speeds = lead_speeds(Path(file), mapping, "--set")
    top = min(config.system.top_speed_kph, config.country.speed_limit_kph) * KPH
    scale = min(top / max(speeds), 1.0)
    speeds = [speed * scale for speed in speeds]
    scene = SceneBuilder(config, min(max(speeds) + _SPEED_MARGIN, top), 0)
    gap = scene.least_gap + _GAP_MARGIN + (scene.speed - speeds[0]) ** 2 / (2 * _APPROACH_DECEL)
    scene.add_along("Lead", CAR, recorded(scene.centre_at(gap, CAR), times, speeds))
    return scene.scenario(times[-1])


_TITLE = "A lead at recorded speeds"
CASES = (
    Case(
        NAME,
        _TITLE,
        _behind_a_recording,
        "R157",
        "Annex 5, 4.3",
        conditions={"situation": "5.2.3.3"},
        needs_recording=True,
    ),
)
