"""Feeds the AEBS and the BSIS with world models, and runs them in closed loop."""

from math import cos, inf, sin

from alks_stack.core.types.road import Lanes
from alks_stack.core.types.world import EgoState, SensingFault, WorldModel
from alks_stack.evaluation.catalogue import Case
from alks_stack.evaluation.catalogue.proving_ground import ProvingGround
from alks_stack.evaluation.judge.metrics.approach import aebs_state
from alks_stack.evaluation.runs.closed_loop import RunRequest, run

CYCLE = 0.05


def times(seconds):
    return [n * CYCLE for n in range(round(seconds / CYCLE))]


def world_at(now, speed, *tracks, curvature=0.0, faults=SensingFault.NONE):
    """We and the tracks have gone on steadily from where we were at time 0."""
    turn = curvature * speed * now
    x, y = (sin(turn) / curvature, (1 - cos(turn)) / curvature) if curvature else (speed * now, 0.0)
    ego = EgoState(x, y, turn, speed, yaw_rate=curvature * speed)
    moved = tuple(t._replace(x=t.x + t.vx * now, y=t.y + t.vy * now) for t in tracks)
    return WorldModel(now, ego, Lanes(), moved, 160.0, 80.0, 160.0, 80.0, 80.0, faults=faults)


def during(start, end=inf, **fields):
    """Changes fields of an input for that time."""
    return lambda now, message: message._replace(**fields) if start <= now < end else message


def manual_run(script, **request):
    """`script` makes the scenario from a proving ground."""
    case = Case("test", "", lambda _given, config, _seed: script(ProvingGround(config)))
    settings = {"alks_enabled": False, **request.pop("settings", {})}
    return run(RunRequest(case, settings=settings, **request))


def strongest_reaction(result):
    return max(map(aebs_state, result.drive.frames))
