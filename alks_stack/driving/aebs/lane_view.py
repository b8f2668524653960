"""Gives the AEBS the prediction's knowledge of lanes, for as long as we keep to ours."""

from math import cos, sin

from alks_stack.core.config import Config
from alks_stack.core.geometry.plane import wrap_angle
from alks_stack.core.types.world import SensingFault, Track, WorldModel
from alks_stack.driving.aebs.ego_path import EgoPath
from alks_stack.driving.prediction.frenet_scene import FrenetScene, FrenetSceneBuilder
from alks_stack.driving.prediction.predicted_object import Manoeuvre, PredictedObject
from alks_stack.driving.prediction.predictor import LanePredictor

_LEAST_CONFIDENCE = 0.5
_LOOK_AHEAD_TIME, _LOOK_AHEAD = 1.0, 8.0  # s, m; the longer counts
# A driver follows a change of curvature late, so a difference from the lane's is expected to last
# for half of that way. It then adds this share of the way's square to the offset.
_CURVING = 0.375
_OVER_THE_MARKING = 0.3  # m
_TIGHTEST = 0.02  # 1/m; straightening a tighter bend would hide how far our front swings out
_SWERVING = 0.4  # m/s² beyond what the lane needs
_LATERAL_HORIZON = 1.0  # s


class LaneView:
    """Straightens the road, so that we and the traffic follow its bends and not our present arc.

    It always runs the shipped predictor, so that a user's own cannot disable the AEBS.
    """

    def __init__(self, config: Config) -> None:
        self._scenes, self._predictor = FrenetSceneBuilder(config), LanePredictor(config)

    def apply(self, world: WorldModel, path: EgoPath) -> tuple[WorldModel, EgoPath]:
        """Both in lane coordinates; unchanged without a lane, in a turn, or as we leave it."""
        trusted = (
            world.lanes.confidence >= _LEAST_CONFIDENCE
            and SensingFault.NO_POSITION not in world.faults
        )
        if not (trusted and world.tracks and world.ego.speed > 0):
            return world, path
        scene = self._scenes.build(world, None)
        s, d, heading, _ = scene.frame.project(world.ego.x, world.ego.y)
        ego = world.ego._replace(x=s, y=d, heading=wrap_angle(world.ego.heading - heading))
        curving = path.course.curvature - scene.frame.curvature_at(scene.s)
        if not (scene.frame.measured and _keeps_lane(scene, path, ego.heading, curving)):
            return world, path
        tracks = tuple(_track(scene, each) for each in self._predictor.predict(world.stamp, scene))
        course = path.course._replace(curvature=0.0)
        swerve = curving if abs(curving) * ego.speed**2 > _SWERVING else 0.0
        return world._replace(ego=ego, tracks=tracks), path._replace(course=course, swerve=swerve)


def _keeps_lane(scene: FrenetScene, path: EgoPath, angle: float, curving: float) -> bool:
    own = path.course
    way = max(own.speed * _LOOK_AHEAD_TIME, _LOOK_AHEAD)
    if max(abs(scene.frame.curvature_at(scene.s + n * way)) for n in range(3)) > _TIGHTEST:
        return False
    offset = scene.d + way * (sin(angle + own.direction) + _CURVING * curving * way)
    room = scene.half_lane - own.half_width + _OVER_THE_MARKING
    return cos(angle) > 0 and max(abs(scene.d), abs(offset)) < room


def _track(scene: FrenetScene, predicted: PredictedObject) -> Track:
    """The track in lane coordinates. A vehicle moves across the road as it most likely will."""
    obj, likeliest = predicted.obj, predicted.likeliest
    d, speed, accel = obj.d, obj.lateral_speed, obj.lateral_accel
    if likeliest.manoeuvre is not Manoeuvre.FREE:
        across = likeliest.across
        mean_speed = (across.offset(_LATERAL_HORIZON) - across.start) / _LATERAL_HORIZON
        d, speed, accel = across.start, min(across.speed, mean_speed, key=abs), 0.0
    heading = obj.track.heading - scene.frame.pose_at(obj.s)[2]
    return obj.track._replace(
        x=obj.s, y=d, heading=heading, vx=obj.speed, vy=speed, ax=obj.accel, ay=accel
    )
