"""Drives that show up an imperfect car, and their figures from ground truth."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from alks_stack.core.config import Config
from alks_stack.core.maps import parse_opendrive
from alks_stack.core.maps.curve import clothoid
from alks_stack.core.types.system import Mode
from alks_stack.core.types.truth import Body
from alks_stack.core.units import KPH, STANDSTILL_SPEED
from alks_stack.evaluation.catalogue import Case
from alks_stack.evaluation.catalogue.end_conditions import until_at_rest
from alks_stack.evaluation.catalogue.scene_builder import SceneBuilder, from_script
from alks_stack.evaluation.conformance.fault_reactions import REACTIONS
from alks_stack.evaluation.runs.result import Result
from alks_stack.simulation.scenario import Guidance
from alks_stack.simulation.traffic.motorway import MARKING_WIDTH, Motorway
from alks_stack.simulation.traffic.scripted import CAR, TRUCK, ScriptedScenario

PROFILES = ("alks130",)
FAULT_TIME = 15.0  # s; the stack has had this long to learn the car

# The faults of docs/faults.md that end in a stop, and that an event can inject.
FAULTS: dict[str, tuple[str, ...]] = {
    **{r.node: (f"node_lost={r.node}",) for r in REACTIONS if r.stopped_by},
    "mrm+supervisor": ("node_lost=mrm", "node_lost=supervisor"),
    "mrm+planner": ("node_lost=mrm", "node_lost=planner"),
    **{
        name: (name,)
        for name in (
            *("all_sensors_lost", "severe_failure", "sensor_lost", "sensor_blind"),
            *("position_lost", "cabin_lost", "brakes_degraded", "steering_degraded"),
            *("stability_control_off", "special_use", "collision"),
        )
    },
}

_START = 120.0  # m along the road
_HAND_OVER = 1.0  # s
_BEND_ACCEL = 1.5  # m/s² at the test's speed: a radius of 870 m at 130 km/h
_TIGHTEST_RADIUS = 250.0  # m
_LANE = -3  # the slowest; with no hard shoulder, every stop is to be made in it
_ROAD = Motorway(shoulder_width=0.0)

_SWINGS = 6  # in a row, which is three cycles, make a weave last
_SLOWEST_SWING = 5.0  # s
_SMALLEST_SWING = 0.05  # m

# A piece of road: the time that it takes, and the share of the full curvature at its end.
Pieces = Sequence[tuple[float, float]]
_S_BEND: Pieces = ((3.0, 1.0), (5.0, 1.0), (6.0, -1.0), (5.0, -1.0), (3.0, 0.0))


def lane_keeping(kph: float = 130.0, side: int = 1) -> Case:
    """An empty road: 8 s straight, a bend to that side (+1 is left) and back, and 15 s straight."""
    return _case(f"lane-{kph:g}", kph, side, ((8.0, 0.0), *_S_BEND), 45.0)


def fallback_stop(fault: str, side: int = 0, kph: float = 130.0) -> Case:
    """One of `FAULTS`. Unless `side` is 0, a run of bends begins 1 s after it."""
    events = tuple(f"{FAULT_TIME}:{event}" for event in FAULTS[fault])
    pieces = ((FAULT_TIME + 1.0, 0.0), *_S_BEND)
    return _case(f"stop-{fault}-{'bend' if side else 'straight'}", kph, side, pieces, 75.0, events)


def passing_a_column(bend: int = 0) -> Case:
    """At 130 km/h, past ten trucks and cars that keep to the next lane at 80 km/h."""

    def script(scene: SceneBuilder) -> float:
        across = -scene.road.inwards * scene.lane_width
        for n in range(10):
            shape = CAR if n % 3 == 2 else TRUCK
            scene.add(f"Column{n}", shape, 100.0 + 45.0 * n, 80 * KPH, across=across)
        return 40.0

    name = f"column-{('straight', 'left', 'right')[bend]}"
    return Case(name, "", from_script(script, bend=bend), profiles=PROFILES)


def _case(
    name: str, kph: float, side: int, pieces: Pieces, duration: float, events: tuple[str, ...] = ()
) -> Case:
    speed = kph * KPH
    curvature = side * min(_BEND_ACCEL / speed**2, 1 / _TIGHTEST_RADIUS)
    ends = [(_START, 0.0), *((time * speed, share * curvature) for time, share in pieces)]

    def build(_given: Mapping[str, str], config: Config, _seed: int) -> ScriptedScenario:
        opendrive = _winding_road(ends)
        road, s = parse_opendrive(opendrive).roads["0"], _START

        def route(_time: float, ego: Body | None) -> Guidance:
            nonlocal s
            s = road.line.project(ego.x, ego.y, s)[0] - config.vehicle.centre if ego else _START
            pose = road.lane_pose(s, _LANE)
            return Guidance(pose.x, pose.y, pose.heading, pose.curvature, speed)

        return ScriptedScenario(opendrive, route, (), duration, _HAND_OVER, settled=until_at_rest())

    return Case(name, "", build, events=events, profiles=PROFILES)


def _winding_road(ends: Sequence[tuple[float, float]]) -> str:
    """From clothoids, each given by its length and its last curvature. It then runs straight."""
    s, pose, start, records = 0.0, (0.0, 0.0, 0.0), 0.0, []
    for length, end in (*ends, (_ROAD.length - sum(length for length, _ in ends), 0.0)):
        records.append(
            f'<geometry s="{s!r}" x="{pose[0]!r}" y="{pose[1]!r}" hdg="{pose[2]!r}"'
            f' length="{length!r}"><spiral curvStart="{start!r}" curvEnd="{end!r}"/></geometry>'
        )
        pose = clothoid(s, pose, length, start, end)[-1].pose(s + length)
        s, start = s + length, end
    return re.sub("<geometry.*</geometry>", "".join(records), _ROAD.opendrive)


class Figures(NamedTuple):
    """Of one drive, from the first activation to its end."""

    lane_error: float  # m, the largest, of the vehicle's centre from that of its first lane
    clearance: float  # m, the least from a front tyre to the outer edge of that lane's marking
    weave: float  # m from side to side
    slowed: float  # km/h below the first speed, at most
    braking: float  # m/s², the hardest
    stayed_active: bool
    stopped: bool


def figures(result: Result) -> Figures:
    drive = result.drive
    first = next((i for i, frame in enumerate(drive.frames) if frame.mode), 0)
    frames, place = drive.frames[first:], drive.views[first].place
    assert place  # noqa: S101
    road, s, offsets, clearances = place.road, place.s, [], []
    centre, room = road.lane_centre(s, place.lane), drive.views[first].half_lane + MARKING_WIDTH / 2
    for ego in (frame.ego for frame in frames):
        s, t, heading = road.line.project(ego.x, ego.y, s)
        offsets.append(t - centre)
        front = t - centre + ego.front_axle * (ego.heading - heading)
        clearances.append(room - abs(front) - ego.tyre_span / 2)
    return Figures(
        max(map(abs, offsets)),
        min(clearances),
        lasting_weave([frame.t for frame in frames], offsets),
        (drive.frames[0].ego.speed - min(frame.ego.speed for frame in frames)) / KPH,
        -min(frame.accel for frame in frames),
        all(frame.mode is Mode.ACTIVE for frame in frames),
        abs(frames[-1].ego.speed) < STANDSTILL_SPEED,
    )


def lasting_weave(times: Sequence[float], offsets: Sequence[float]) -> float:
    """The width that six quick swings in a row all reach."""
    turns, direction = [(times[0], offsets[0])], 0.0
    for time, offset in zip(times, offsets, strict=True):
        move = offset - turns[-1][1]
        if move * direction > 0:
            turns[-1] = time, offset
        elif abs(move) > _SMALLEST_SWING:
            turns.append((time, offset))
            direction = move
    widths = [abs(b - a) * (t1 - t0 <= _SLOWEST_SWING) for (t0, a), (t1, b) in pairwise(turns)]
    rows = (widths[n : n + _SWINGS] for n in range(len(widths) - _SWINGS + 1))
    return max(map(min, rows), default=0.0)
