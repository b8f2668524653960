"""R157 5.2.7: the scenarios of Annex 3, as hard as a reference driver can still manage.

The edge is searched for at the ego's speed, so it follows the declared top speed.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from alks_stack.core.regulations.r157_annex3 import HEADWAY, SIDE_GAP
from alks_stack.core.regulations.r157_driving import TOP_SPEED
from alks_stack.core.units import GRAVITY, KPH
from alks_stack.evaluation.catalogue.case import Case
from alks_stack.evaluation.catalogue.r157.annex3 import BOX, OBSTACLE, halted
from alks_stack.evaluation.catalogue.scene_builder import SceneBuilder, from_script
from alks_stack.evaluation.reference import data_sheets
from alks_stack.evaluation.reference.data_sheets import CUT_OUT_OFFSET, LATERAL_ACCEL
from alks_stack.evaluation.reference.models import MODELS, outcome
from alks_stack.evaluation.reference.traffic import Floats, Traffic
from alks_stack.simulation.traffic.scripted import drifting, moving

_MANOEUVRE_START = 1.3  # s; the ALKS has just taken over, and has had no time to widen the gap
_CUT_IN_BEGINS = 2.0  # s
_DISTANCES = np.arange(0.0, 250.0, 0.25)  # m
_EDGE_MARGIN = 1.0  # m from the edge, which covers the difference between the data sheets and a run
_LEAD_BRAKING = 1.0  # g, the most in the data sheets
_SLOWEST_OTHER_KPH = 10
_LOOK_AHEAD = 15.0  # s, by which every case is decided


def _edge(traffic: Callable[[Floats], Traffic]) -> float:
    """The distance from which on at least one of the reference drivers avoids a collision."""
    batch = traffic(_DISTANCES)._replace(duration=_LOOK_AHEAD)
    lost = np.logical_and.reduce([outcome(model, batch).crashed for model in MODELS])
    return float(_DISTANCES[lost].max(initial=0.0)) + _EDGE_MARGIN


def _broadcast(value: float) -> Floats:
    return np.full_like(_DISTANCES, value)


def _cut_in(closing: float, lateral_speed: float, scene: SceneBuilder) -> float:
    speed = scene.speed - closing
    speeds = _broadcast(scene.speed / KPH), _broadcast(speed / KPH)
    gap = _edge(lambda gaps: data_sheets.cut_in(*speeds, gaps, _broadcast(lateral_speed)))
    ramp = lateral_speed / LATERAL_ACCEL
    beside = (scene.config.vehicle.width + BOX.width) / 2 + SIDE_GAP + lateral_speed * ramp / 2
    across = drifting(
        -scene.road.inwards * beside, 0.0, _CUT_IN_BEGINS, lateral_speed, LATERAL_ACCEL
    )
    along = moving(scene.centre_at(gap + closing * (_CUT_IN_BEGINS + ramp), BOX), speed)
    scene.add_along("CutIn", BOX, along, across, turns=False)
    return _CUT_IN_BEGINS + 7.0 + closing / 4


def _cut_out(lateral_speed: float, scene: SceneBuilder, *, clears: bool = True) -> float:
    """A lead swerves out of the lane, and reveals an obstacle.

    A lead that does not get clear hits the obstacle and stops dead, as in the data sheets.
    """
    speed, gap = scene.speed, max(HEADWAY * scene.speed, scene.least_gap)
    kph, rate = _broadcast(speed / KPH), _broadcast(lateral_speed)
    beyond = _edge(lambda distances: data_sheets.cut_out(kph, distances, rate, _broadcast(gap)))
    if clears:
        beyond = max(beyond, float(data_sheets.room_to_clear(speed / KPH, rate)[0]) + _EDGE_MARGIN)
    crash = _MANOEUVRE_START + float(data_sheets.lead_crash_time(kph, _broadcast(beyond), rate)[0])
    along = moving(scene.centre_at(gap, BOX), speed)
    across = drifting(0.0, scene.road.inwards * CUT_OUT_OFFSET, _MANOEUVRE_START, lateral_speed)
    scene.add_along("Lead", BOX, halted(along, crash), halted(across, crash), turns=False)
    # The data sheets measure `dx0_f` as if the obstacle were as long as the lead.
    at = scene.centre_at(gap, BOX) + speed * _MANOEUVRE_START + beyond + BOX.length
    scene.add_along("Obstacle", OBSTACLE, moving(at))
    return _MANOEUVRE_START + beyond / speed + 5.0 + speed / 4


def _deceleration(scene: SceneBuilder) -> float:
    kph, braking = _broadcast(scene.speed / KPH), _broadcast(_LEAD_BRAKING)
    edge = _edge(lambda gaps: data_sheets.deceleration(kph, braking, gaps))
    gap = max(edge, scene.least_gap + 0.2)
    scene.add("Lead", BOX, gap, scene.speed, (_MANOEUVRE_START, _LEAD_BRAKING * GRAVITY, 0.0))
    return _MANOEUVRE_START + 5.0 + scene.speed / 4


def _case(
    scenario: str,
    name: str,
    title: str,
    script: Callable[[SceneBuilder], float],
    *,
    share: float = 1.0,
    least_kph: float = 1.0,
) -> Case:
    return Case(
        f"r157-annex3-{scenario}{name}",
        f"{title}, in the hardest such case that a reference driver avoids",
        from_script(script, share=share, least_kph=least_kph, steady=True),
        "R157",
        "Annex 3",
        profiles=("alks60", "alks130") if least_kph * KPH <= TOP_SPEED else ("alks130",),
        conditions={"situation": "5.2.7", "annex3": scenario, "from_kph": least_kph},
    )


# fmt: off
CASES = (
    *(_case("cut-in", f"-{kph}-slower-{name}", f"A car that is {kph} km/h slower cuts in {name}",
            partial(_cut_in, kph * KPH, lateral_speed), least_kph=kph + _SLOWEST_OTHER_KPH)
      for kph in (30, 50, 90) for name, lateral_speed in (("slowly", 0.8), ("quickly", 1.7))),
    *(_case("cut-out", f"-{name}", f"The lead swerves {name} round a standing car",
            partial(_cut_out, lateral_speed))
      for name, lateral_speed in (("slowly", 1.0), ("quickly", 2.0), ("violently", 3.0))),
    # At 0.1 m/s the edge for 130 km/h lies beyond the distances of the data sheets.
    _case("cut-out", "-lead-crashes", "The lead drifts aside too slowly and hits a standing car",
          partial(_cut_out, 0.2, clears=False)),
    _case("deceleration", "", "The lead brakes at 1 g", _deceleration),
    _case("deceleration", "-slower", "The lead brakes at 1 g from two thirds of the top speed",
          _deceleration, share=2 / 3),
)
# fmt: on
