"""A user's class as the `MotionPlanner`. The MRM never runs it."""

from collections.abc import Sequence
from itertools import pairwise
from math import hypot

from alks_stack.core.types.system import SystemState
from alks_stack.core.types.world import WorldModel
from alks_stack.core.units import LARGEST_COORDINATE
from alks_stack.driving.parts.conforming import BadValueError, refuse_nan
from alks_stack.driving.parts.part_process import PartProcess
from alks_stack.driving.parts.worker import Stage
from alks_stack.driving.planning.motion_planner import MotionPlanner, Plan
from alks_stack.driving.prediction.frenet_scene import FrenetScene
from alks_stack.driving.prediction.predicted_object import PredictedObject

_MOST_POINTS = 1000
_FARTHEST_START = 4.0  # m from the vehicle; the gate follows no path that is farther


def _check(plan: Plan, _now: float, _world: WorldModel, scene: FrenetScene, *_: object) -> None:
    path = plan.trajectory
    if len(set(map(len, path))) > 1 or not 2 <= len(path.t) <= _MOST_POINTS:
        raise BadValueError(f"a trajectory without 2 to {_MOST_POINTS} points in every column")
    refuse_nan(plan)
    if max(abs(value) for column in path for value in column) >= LARGEST_COORDINATE:
        raise BadValueError("a trajectory with an impossibly large number")
    if path.t[0] != 0 or any(later <= earlier for earlier, later in pairwise(path.t)):
        raise BadValueError("a trajectory whose times do not rise from 0")
    x, y = scene.frame.pose_at(scene.s, scene.d)[:2]
    if hypot(path.x[0] - x, path.y[0] - y) >= _FARTHEST_START:
        raise BadValueError("a trajectory that does not start at the vehicle, in odom")


PLANNER = Stage("planner", MotionPlanner.plan, _check, deadline=0.1)


class OwnPlanner(PartProcess):
    """Its method raises PartError."""

    def plan(
        self,
        now: float,
        world: WorldModel,
        scene: FrenetScene,
        predictions: Sequence[PredictedObject],
        system: SystemState,
    ) -> Plan:
        plan: Plan = self.call(now, world, scene, predictions, system)
        return plan
